// Bodies whose checks fail, which cli/flags_test.py builds with a framework's own code inside.
#define DOCTEST_CONFIG_IMPLEMENT
#define DOCTEST_CONFIG_NO_SHORT_MACRO_NAMES
#include <doctest/doctest.h>
#include <gtest/gtest.h>

#include <array>
#include <cassert>
#include <iostream>
#include <jostle/program.hpp>
#include <stdexcept>
#include <thread>

namespace {

struct Sizes : testing::TestWithParam<int> {};
TEST_P(Sizes, AreNotRegisteredTwice) { EXPECT_GT(GetParam(), 0); }
INSTANTIATE_TEST_SUITE_P(Few, Sizes, testing::Values(1));

template <class Check>
jostle::Scenario on_a_thread(const char* name, Check check) {
  return jostle::Program(name, [check] { std::thread(check).join(); });
}

[[maybe_unused]] const std::array<jostle::Scenario, 6> scenarios{
    on_a_thread("passes",
                [] {
                  DOCTEST_CHECK_MESSAGE(1 + 1 == 2, "sums");
                  DOCTEST_WARN(1 + 1 == 3);
                  DOCTEST_CHECK_THROWS(throw std::runtime_error("meant"));
                  EXPECT_EQ(1 + 1, 2);
                }),
    on_a_thread("message", [] { DOCTEST_CHECK_MESSAGE(1 + 1 == 3, "sum ", 7); }),
    on_a_thread("throws", [] { DOCTEST_CHECK_THROWS(std::this_thread::yield()); }),
    on_a_thread("fail-check", [] { DOCTEST_FAIL_CHECK("gave up"); }),
    on_a_thread("google", [] { EXPECT_EQ(1 + 1, 3) << "in words"; }),
    on_a_thread("assertion",
                [] {
                  std::cout << "with no line end";
                  assert(std::cout.bad());
                }),
};

}  // namespace

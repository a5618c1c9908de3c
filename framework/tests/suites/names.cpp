// The same tests for doctest and for Catch2, with names that their command lines make much of.

#ifdef WITH_CATCH2
#include <catch2/catch.hpp>
#else
#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include <doctest/doctest.h>
#endif

#include <atomic>
#include <thread>

TEST_CASE("a, b: [c] * \"d\" \\e") {
  std::thread([] {}).join();
}

TEST_CASE("-lost") {
  std::atomic<int> count{0};
  std::thread other([&] { count = count + 1; });
  count = count + 1;
  other.join();
  CHECK(count.load() == 2);
}

TEST_CASE("crashes") {
  int word = 0;
  std::atomic<int*> pointer{&word};
  std::thread other([&] { pointer = nullptr; });
  *pointer = 1;
  other.join();
}

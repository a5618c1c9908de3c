#include "helpers/kernel_work.hpp"

#include <doctest/doctest.h>

#include "engines/fibers/bundled_subject.hpp"

namespace jostle::testing {
namespace {

TEST_CASE("rounds make no system call and touch no new page, be it for locks or thread-locals") {
  constexpr std::uint64_t rounds = 4000;
  for (const char* name : {"slot-queue", "monitor-queue", "sound-scratch"}) {
    CAPTURE(std::string(name));
    const std::optional<KernelWork> work = count_kernel_work([&](const auto& mark) {
      BundledSubject& subject = *new BundledSubject(name);  // Its process ends with it.
      Random random(1);
      for (int pass = 0; pass < 2; ++pass, mark()) {
        for (std::uint64_t i = 0; i < rounds; ++i) subject.run_random({3, 3, false}, random);
      }
    });
    if (!work) {
      MESSAGE("this system does not let a child be traced");
      return;
    }
    // Each round has several switches. What is left is the look at the memory in use.
    CHECK(work->system_calls < rounds / 100);
    CHECK(work->page_faults < rounds / 100);
  }
}

}  // namespace
}  // namespace jostle::testing

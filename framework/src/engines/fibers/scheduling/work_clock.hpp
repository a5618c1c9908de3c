#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "engines/fibers/scheduling/fiber.hpp"

namespace jostle {

/// Says how much time the threads' work has taken, as if each had a CPU of its own. Time passes
/// only as far as every thread that can run has worked, so a thread that the schedule keeps waiting
/// is not late by the subject's clock.
class WorkClock {
 public:
  /// About what a contended atomic takes.
  static constexpr VirtualTime a_step = 100;

  /// `hooks`, here and below, counts the hooks of all threads, and `steps` the thread's own steps.
  void reset(std::size_t threads, std::uint64_t hooks) {
    threads_.assign(threads, {});
    hooks_ = hooks;
  }
  /// Its count of steps goes on from here.
  void restart(std::uint32_t thread, std::uint32_t steps) {
    if (thread >= threads_.size()) threads_.resize(thread + 1);
    threads_[thread] = {0, steps};
  }

  /// All hooks since the last call were this thread's.
  void charge(std::uint32_t thread, std::uint32_t steps, std::uint64_t hooks) {
    constexpr VirtualTime a_plain_access = 2;
    Thread& own = threads_[thread];
    own.lead += a_step * (steps - own.steps) + a_plain_access * (hooks - hooks_);
    own.steps = steps;
    hooks_ = hooks;
  }
  void add(std::uint32_t thread, VirtualTime work) { threads_[thread].lead += work; }

  /// How far its work has got beyond the present time.
  VirtualTime lead_of(std::uint32_t thread) const { return threads_[thread].lead; }
  void pass(VirtualTime time) {
    for (Thread& thread : threads_) thread.lead -= std::min(thread.lead, time);
  }

 private:
  struct Thread {
    VirtualTime lead = 0;
    std::uint32_t steps = 0;
  };

  std::vector<Thread> threads_;
  std::uint64_t hooks_ = 0;
};

}  // namespace jostle

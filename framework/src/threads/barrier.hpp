#pragma once

#include <sched.h>

#include <atomic>
#include <cstdint>

#include "threads/clock.hpp"

namespace jostle {

/// Spins, or yields where the awaited thread may need this CPU. Otherwise it yields only now and
/// then: beside other work, the kernel answers a burst of yields with seconds off the CPU.
template <class Predicate>
void spin_until(bool shares_cpu, const Predicate& done) {
  constexpr unsigned longest_spin = 1U << 15;
  for (unsigned spins = 1; !done(); ++spins) {
    if (shares_cpu || spins % longest_spin == 0) {
      sched_yield();
    } else {
      relax();
    }
  }
}

/// One thread's handle on a barrier that is a count of all arrivals so far.
class SpinBarrier {
 public:
  /// `awaited` shows a supervisor what this thread is waiting for.
  SpinBarrier(std::atomic<std::uint64_t>& arrivals, std::atomic<std::uint64_t>& awaited,
              std::size_t threads, bool shares_cpu)
      : arrivals_(arrivals), awaited_(awaited), threads_(threads), shares_cpu_(shares_cpu) {}

  void arrive_and_wait() {
    target_ += threads_;
    // Release and acquire put all that any thread did before the barrier ahead of all after it.
    if (arrivals_.fetch_add(1, std::memory_order_acq_rel) + 1 == target_) return;
    // Relaxed: it orders nothing.
    awaited_.store(target_, std::memory_order_relaxed);
    spin_until(shares_cpu_, [&] { return arrivals_.load(std::memory_order_acquire) >= target_; });
  }

 private:
  std::atomic<std::uint64_t>& arrivals_;
  std::atomic<std::uint64_t>& awaited_;
  std::size_t threads_;
  bool shares_cpu_;
  std::uint64_t target_ = 0;
};

}  // namespace jostle

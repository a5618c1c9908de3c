#pragma once

#include <atomic>
#include <cstdint>
#include <utility>

#include "engines/threads/clock.hpp"

namespace jostle {

/// What the threads of a barrier share.
struct BarrierCounts {
  /// Of all threads, at all barriers so far.
  std::atomic<std::uint64_t> arrivals{0};
  std::atomic<std::uint32_t> sleepers{0};
};

/// One thread's handle on a barrier. It spins, so that the threads leave together. If another is
/// long in coming, it sleeps: on a busy machine a thread that is woken gets its CPU at once, while
/// the waker still has its own, and one that yields does not.
class SpinBarrier {
 public:
  /// `awaited` shows a supervisor what this thread is waiting for.
  SpinBarrier(BarrierCounts& counts, std::atomic<std::uint64_t>& awaited, std::size_t threads,
              bool shares_cpu)
      : counts_(counts), awaited_(awaited), threads_(threads), shares_cpu_(shares_cpu) {}

  void arrive_and_wait() {
    target_ += threads_;
    // Seq_cst puts all that any thread did before the barrier ahead of all after it, and the count
    // ahead of the look for sleepers.
    if (counts_.arrivals.fetch_add(1) + 1 == target_) {
      has_woken_ = counts_.sleepers.load() != 0;
      if (has_woken_) wake_all();
      return;
    }
    // Relaxed: it orders nothing.
    awaited_.store(target_, std::memory_order_relaxed);
    // On a virtual machine a wake-up may take longer than a spin, and then each would sleep in
    // turn.
    const unsigned most = std::exchange(has_woken_, false) ? 8 * longest_spin : longest_spin;
    for (unsigned spins = shares_cpu_ ? 0 : most; !is_open(); --spins) {
      if (spins == 0) return wait_off_cpu();
      relax();
    }
  }

 private:
  /// About 0.2 ms.
  static constexpr unsigned longest_spin = 1U << 13;

  bool is_open() const { return counts_.arrivals.load(std::memory_order_acquire) >= target_; }
  void wait_off_cpu();
  void wake_all();

  BarrierCounts& counts_;
  std::atomic<std::uint64_t>& awaited_;
  std::size_t threads_;
  bool shares_cpu_;
  bool has_woken_ = false;
  std::uint64_t target_ = 0;
};

}  // namespace jostle

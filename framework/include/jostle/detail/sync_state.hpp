#pragma once

#include <atomic>
#include <cstddef>
#include <vector>

#include "jostle/detail/harness.hpp"

// What the harnesses of <jostle/sync.hpp> check. Their own atomics are all relaxed, so that only
// the synchronizer orders the plain data.
namespace jostle::detail {

/// What a lock or a semaphore protects.
class CriticalSection {
 public:
  explicit CriticalSection(const Round& round) : permits_(round.capacity) {}

  void run_alone() {
    require(inside_.fetch_add(alone, std::memory_order_relaxed) == 0,
            "A thread got the lock while another held it.");
    ++protected_data_;
    inside_.fetch_sub(alone, std::memory_order_relaxed);
  }

  void run_shared() {
    require(inside_.fetch_add(1, std::memory_order_relaxed) < alone,
            "A thread got the lock for sharing while another held it alone.");
    require(protected_data_ >= 0, "The protected data was overwritten.");
    inside_.fetch_sub(1, std::memory_order_relaxed);
  }

  void run_with_permit() {
    require(inside_.fetch_add(1, std::memory_order_relaxed) < permits_,
            "More threads held a permit than the semaphore has.");
    if (permits_ == 1) ++protected_data_;
    inside_.fetch_sub(1, std::memory_order_relaxed);
  }

 private:
  static constexpr std::size_t alone = std::size_t{1} << 24;

  std::size_t permits_;
  std::atomic<std::size_t> inside_{0};
  long protected_data_ = 0;
};

/// Who has arrived at a latch or a barrier, and what each wrote before it did.
class Arrivals {
 public:
  explicit Arrivals(const Round& round) : threads_(round.threads) {}

  void arrive(Thread thread) {
    Own& own = threads_[thread.index];
    const unsigned phase = own.arrivals.load(std::memory_order_relaxed) + 1;
    own.data[phase % 2] = phase;
    own.arrivals.store(phase, std::memory_order_relaxed);
  }

  void pass(Thread thread) const {
    const unsigned phase = threads_[thread.index].arrivals.load(std::memory_order_relaxed);
    for (const Own& other : threads_) {
      require(
          other.arrivals.load(std::memory_order_relaxed) >= phase && other.data[phase % 2] == phase,
          "A thread passed before another had arrived.");
    }
  }

 private:
  struct Own {
    std::atomic<unsigned> arrivals{0};
    /// A slow thread may still be reading the one of the phase before.
    unsigned data[2] = {};  // NOLINT(modernize-avoid-c-arrays)
  };

  std::vector<Own> threads_;
};

}  // namespace jostle::detail

#pragma once

#include <atomic>

namespace objects {

/// Broken: an increment is a load and then a store.
class RacyCounter {
 public:
  int inc() {
    const int before = count_.load(std::memory_order_relaxed);
    count_.store(before + 1, std::memory_order_relaxed);
    return before;
  }

  int read() const { return count_.load(std::memory_order_relaxed); }

 private:
  std::atomic<int> count_{0};
};

}  // namespace objects

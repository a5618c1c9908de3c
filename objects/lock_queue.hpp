#pragma once

#include <mutex>
#include <optional>

#include "ring.hpp"

namespace objects {

/// A bounded ring under one lock.
template <class Lock = std::mutex>
class LockQueue {
 public:
  explicit LockQueue(std::size_t capacity) : ring_(capacity) {}

  bool enq(int item) {
    const std::lock_guard guard(lock_);
    if (ring_.full()) return false;
    ring_.put(item);
    return true;
  }

  std::optional<int> deq() {
    const std::lock_guard guard(lock_);
    if (ring_.empty()) return std::nullopt;
    return ring_.take();
  }

 private:
  Lock lock_;
  Ring ring_;
};

}  // namespace objects

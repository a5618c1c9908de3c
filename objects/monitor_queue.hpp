#pragma once

#include <condition_variable>
#include <mutex>

#include "ring.hpp"

namespace objects {

/// A bounded ring whose callers wait while it is full or empty.
class MonitorQueue {
 public:
  explicit MonitorQueue(std::size_t capacity) : ring_(capacity) {}

  void enq(int item) {
    std::unique_lock lock(mutex_);
    while (ring_.full()) changed_.wait(lock);
    ring_.put(item);
    changed_.notify_all();
  }

  int deq() {
    std::unique_lock lock(mutex_);
    while (ring_.empty()) changed_.wait(lock);
    const int item = ring_.take();
    changed_.notify_all();
    return item;
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  Ring ring_;
};

}  // namespace objects

#pragma once

#include <deque>
#include <mutex>
#include <optional>

namespace objects {

/// Broken: enq and deq take two locks in opposite orders.
class DeadlockingQueue {
 public:
  void enq(int item) {
    const std::lock_guard first(tail_lock_);
    const std::lock_guard second(head_lock_);
    items_.push_back(item);
  }

  std::optional<int> deq() {
    const std::lock_guard first(head_lock_);
    const std::lock_guard second(tail_lock_);
    if (items_.empty()) return std::nullopt;
    const int item = items_.front();
    items_.pop_front();
    return item;
  }

 private:
  std::mutex head_lock_;
  std::mutex tail_lock_;
  std::deque<int> items_;
};

}  // namespace objects

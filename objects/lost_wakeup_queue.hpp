#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>

namespace objects {

/// Broken: enq notifies only when the queue was empty. Two enqueues in a row then wake one of two
/// waiting consumers, and the other sleeps beside an item.
class LostWakeupQueue {
 public:
  void enq(int item) {
    const std::lock_guard guard(mutex_);
    items_.push_back(item);
    if (items_.size() == 1) not_empty_.notify_one();
  }

  int deq() {
    std::unique_lock lock(mutex_);
    while (items_.empty()) not_empty_.wait(lock);
    const int item = items_.front();
    items_.pop_front();
    return item;
  }

 private:
  std::mutex mutex_;
  std::condition_variable not_empty_;
  std::deque<int> items_;
};

}  // namespace objects

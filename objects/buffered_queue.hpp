#pragma once

#include <cstddef>
#include <deque>
#include <mutex>
#include <optional>
#include <vector>

namespace objects {

/// Sequentially consistent only: a thread keeps its enqueues private until its own next dequeue.
class BufferedQueue {
 public:
  explicit BufferedQueue(std::size_t threads) : buffers_(threads) {}

  void enq(std::size_t thread, int item) { buffers_[thread].push_back(item); }

  std::optional<int> deq(std::size_t thread) {
    const std::lock_guard guard(mutex_);
    for (const int item : buffers_[thread]) items_.push_back(item);
    buffers_[thread].clear();
    if (items_.empty()) return std::nullopt;
    const int item = items_.front();
    items_.pop_front();
    return item;
  }

 private:
  std::vector<std::vector<int>> buffers_;
  std::mutex mutex_;
  std::deque<int> items_;
};

}  // namespace objects

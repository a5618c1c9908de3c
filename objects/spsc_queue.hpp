#pragma once

#include <atomic>
#include <cstddef>
#include <optional>
#include <vector>

#include "mark.hpp"

namespace objects {

/// Lamport's ring, for one producer and one consumer. The items are atomic only so that misuse is
/// not undefined behaviour.
class SpscQueue {
 public:
  explicit SpscQueue(std::size_t capacity) : items_(capacity) {}

  bool enq(int item) {
    const std::size_t tail = tail_.load(std::memory_order_relaxed);
    // Acquire: the consumer has finished reading the slot.
    const std::size_t head = head_.load(std::memory_order_acquire);
    mark();
    if (tail - head == items_.size()) return false;
    items_[tail % items_.size()].store(item, std::memory_order_relaxed);
    // Release: publishes the item.
    tail_.store(tail + 1, std::memory_order_release);
    mark();
    return true;
  }

  std::optional<int> deq() {
    const std::size_t head = head_.load(std::memory_order_relaxed);
    // Acquire: the producer has finished writing the slot.
    const std::size_t tail = tail_.load(std::memory_order_acquire);
    mark();
    if (tail == head) return std::nullopt;
    const int item = items_[head % items_.size()].load(std::memory_order_relaxed);
    // Release: hands the slot back.
    head_.store(head + 1, std::memory_order_release);
    mark();
    return item;
  }

 private:
  std::vector<std::atomic<int>> items_;
  std::atomic<std::size_t> head_{0};
  std::atomic<std::size_t> tail_{0};
};

}  // namespace objects

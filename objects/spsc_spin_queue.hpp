#pragma once

#include "spsc_queue.hpp"

namespace objects {

/// Lamport's ring, spinning while it is full or empty.
class SpscSpinQueue {
 public:
  explicit SpscSpinQueue(std::size_t capacity) : ring_(capacity) {}

  void enq(int item) {
    while (!ring_.enq(item)) continue;
  }

  int deq() {
    for (;;) {
      if (const std::optional<int> item = ring_.deq()) return *item;
    }
  }

 private:
  SpscQueue ring_;
};

}  // namespace objects

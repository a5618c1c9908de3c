#pragma once

#include <atomic>
#include <cstddef>
#include <vector>

#include "mark.hpp"

namespace objects {

/// Herlihy and Wing's queue. It never reuses a slot, and deq waits for an item. Neither step of
/// enq is its linearization point; the marks are there to show that.
class HwQueue {
 public:
  explicit HwQueue(std::size_t slots) : slots_(slots) {}

  void enq(int item) {
    const std::size_t slot = tail_.fetch_add(1);
    mark("claimed");
    slots_[slot].store(item);
    mark("stored");
  }

  int deq() {
    for (;;) {
      const std::size_t range = tail_.load();
      for (std::size_t slot = 0; slot < range; ++slot) {
        if (const int item = slots_[slot].exchange(0); item != 0) return item;
      }
    }
  }

 private:
  std::vector<std::atomic<int>> slots_;
  std::atomic<std::size_t> tail_{0};
};

}  // namespace objects

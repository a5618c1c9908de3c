#pragma once

#include <atomic>
#include <cstddef>
#include <optional>
#include <vector>

namespace objects {

/// Broken: a slot that is claimed but not yet filled hides the items behind it.
class SlotQueue {
 public:
  explicit SlotQueue(std::size_t slots) : slots_(slots) {}

  void enq(int item) {
    std::size_t slot = tail_.load();
    while (!tail_.compare_exchange_strong(slot, slot + 1)) continue;
    slots_[slot].store(item);
  }

  std::optional<int> deq() {
    for (;;) {
      std::size_t slot = head_.load();
      const int item = slots_[slot].load();
      if (item == 0) return std::nullopt;
      if (head_.compare_exchange_strong(slot, slot + 1)) return item;
    }
  }

 private:
  std::vector<std::atomic<int>> slots_;
  std::atomic<std::size_t> head_{0};
  std::atomic<std::size_t> tail_{0};
};

}  // namespace objects

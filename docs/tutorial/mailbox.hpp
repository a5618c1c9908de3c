#pragma once

#include <atomic>
#include <optional>

/// A queue with room for one item, which must not be 0.
class Mailbox {
 public:
  bool put(int item) {
    int none = 0;
    return slot_.compare_exchange_strong(none, item);
  }

  std::optional<int> take() {
    const int item = slot_.load();
    if (item == 0) return std::nullopt;
    slot_.store(0);
    return item;
  }

 private:
  std::atomic<int> slot_{0};
};

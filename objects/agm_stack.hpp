#pragma once

#include <atomic>
#include <cstddef>
#include <optional>
#include <vector>

#include "mark.hpp"

namespace objects {

/// Afek, Gafni and Morrison's wait-free stack. It never reuses a slot. Neither step of push is its
/// linearization point; the marks are there to show that.
class AgmStack {
 public:
  explicit AgmStack(std::size_t slots) : slots_(slots) {}

  void push(int item) {
    const std::size_t slot = top_.fetch_add(1);
    mark("claimed");
    slots_[slot].store(item);
    mark("stored");
  }

  std::optional<int> pop() {
    for (std::size_t slot = top_.load(); slot-- > 0;) {
      if (const int item = slots_[slot].exchange(0); item != 0) return item;
    }
    return std::nullopt;
  }

 private:
  std::vector<std::atomic<int>> slots_;
  std::atomic<std::size_t> top_{0};
};

}  // namespace objects

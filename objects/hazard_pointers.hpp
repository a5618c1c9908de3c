#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <vector>

namespace objects {

/// Michael's hazard pointers: a retired node is deleted once no thread has announced it.
template <class Node>
class HazardPointers {
 public:
  explicit HazardPointers(std::size_t threads) : slots_(threads) {}
  HazardPointers(const HazardPointers&) = delete;
  HazardPointers& operator=(const HazardPointers&) = delete;
  ~HazardPointers() {
    for (const Slot& slot : slots_) {
      for (Node* node : slot.retired) delete node;
    }
  }

  /// The node is safe to use if it is still reachable after this.
  Node* announce(std::size_t thread, std::size_t which, Node* node) {
    slots_[thread].hazards[which].store(node);
    return node;
  }

  void retire(std::size_t thread, Node* node) {
    std::vector<Node*>& retired = slots_[thread].retired;
    retired.push_back(node);
    if (retired.size() < 2 * slots_.size()) return;
    std::erase_if(retired, [&](Node* old) {
      if (is_announced(old)) return false;
      delete old;
      return true;
    });
  }

 private:
  struct Slot {
    std::array<std::atomic<Node*>, 2> hazards{};
    std::vector<Node*> retired;
  };

  bool is_announced(Node* node) const {
    return std::ranges::any_of(slots_, [&](const Slot& slot) {
      return slot.hazards[0].load() == node || slot.hazards[1].load() == node;
    });
  }

  std::vector<Slot> slots_;
};

}  // namespace objects

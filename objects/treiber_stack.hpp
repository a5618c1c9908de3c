#pragma once

#include <atomic>
#include <optional>
#include <utility>

#include "hazard_pointers.hpp"

namespace objects {

/// Treiber's stack. A node that a thread has announced is not reused, which rules out ABA.
class TreiberStack {
 public:
  explicit TreiberStack(std::size_t threads) : hazards_(threads) {}
  TreiberStack(const TreiberStack&) = delete;
  TreiberStack& operator=(const TreiberStack&) = delete;
  ~TreiberStack() {
    for (Node* node = top_.load(); node != nullptr;) delete std::exchange(node, node->next);
  }

  void push(int item) {
    Node* node = new Node{item, top_.load()};
    while (!top_.compare_exchange_strong(node->next, node)) continue;
  }

  std::optional<int> pop(std::size_t thread) {
    for (;;) {
      Node* node = hazards_.announce(thread, 0, top_.load());
      if (node == nullptr) return std::nullopt;
      if (node != top_.load()) continue;
      if (top_.compare_exchange_strong(node, node->next)) {
        const int item = node->item;
        hazards_.retire(thread, node);
        return item;
      }
    }
  }

 private:
  struct Node {
    int item;
    Node* next;
  };

  HazardPointers<Node> hazards_;
  std::atomic<Node*> top_{nullptr};
};

}  // namespace objects

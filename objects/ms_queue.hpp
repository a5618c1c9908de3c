#pragma once

#include <atomic>
#include <optional>
#include <utility>

#include "hazard_pointers.hpp"
#include "mark.hpp"

namespace objects {

/// Michael and Scott's linked queue. The head is a dummy node.
class MsQueue {
 public:
  explicit MsQueue(std::size_t threads) : hazards_(threads) {}
  MsQueue(const MsQueue&) = delete;
  MsQueue& operator=(const MsQueue&) = delete;
  ~MsQueue() {
    for (Node* node = head_.load(); node != nullptr;) delete std::exchange(node, node->next.load());
  }

  void enq(std::size_t thread, int item) {
    Node* node = new Node{item};
    for (;;) {
      Node* last = hazards_.announce(thread, 0, tail_.load());
      if (last != tail_.load()) continue;
      Node* next = nullptr;
      if (last->next.compare_exchange_strong(next, node)) {
        mark();
        tail_.compare_exchange_strong(last, node);
        return;
      }
      tail_.compare_exchange_strong(last, next);
    }
  }

  std::optional<int> deq(std::size_t thread) {
    for (;;) {
      Node* first = hazards_.announce(thread, 0, head_.load());
      if (first != head_.load()) continue;
      Node* next = first->next.load();
      mark();
      if (next == nullptr) return std::nullopt;
      hazards_.announce(thread, 1, next);
      // The head must not pass the tail.
      if (Node* last = tail_.load(); last == first) tail_.compare_exchange_strong(last, next);
      if (head_.compare_exchange_strong(first, next)) {
        mark();
        const int item = next->item;
        hazards_.retire(thread, first);
        return item;
      }
    }
  }

 private:
  struct Node {
    int item = 0;
    std::atomic<Node*> next{nullptr};
  };

  HazardPointers<Node> hazards_;
  std::atomic<Node*> head_{new Node};
  std::atomic<Node*> tail_{head_.load()};
};

}  // namespace objects

#pragma once

#include <atomic>
#include <cstddef>
#include <optional>
#include <vector>

namespace objects {

/// Broken: Treiber's stack with nodes that are reused, and no tags. A pop that is held up before
/// its CAS may find the same node on top again, with another beneath it.
class AbaStack {
 public:
  AbaStack(std::size_t threads, std::size_t pushes) : nodes_(pushes), spares_(threads) {}

  void push(std::size_t thread, int item) {
    Node* node = take_node(thread);
    node->item.store(item, std::memory_order_relaxed);
    Node* top = top_.load();
    do {
      node->next.store(top, std::memory_order_relaxed);
    } while (!top_.compare_exchange_strong(top, node));
  }

  std::optional<int> pop(std::size_t thread) {
    for (Node* node = top_.load(); node != nullptr;) {
      if (top_.compare_exchange_strong(node, node->next.load(std::memory_order_relaxed))) {
        spares_[thread].push_back(node);
        return node->item.load(std::memory_order_relaxed);
      }
    }
    return std::nullopt;
  }

 private:
  struct Node {
    std::atomic<int> item;
    std::atomic<Node*> next;
  };

  Node* take_node(std::size_t thread) {
    std::vector<Node*>& spares = spares_[thread];
    if (spares.empty()) return &nodes_[used_.fetch_add(1)];
    Node* node = spares.back();
    spares.pop_back();
    return node;
  }

  std::vector<Node> nodes_;
  std::atomic<std::size_t> used_{0};
  std::vector<std::vector<Node*>> spares_;
  std::atomic<Node*> top_{nullptr};
};

}  // namespace objects

// Three objects with the weakest orders that are correct, and each with every one of them relaxed.
#include <array>
#include <atomic>
#include <jostle/jostle.hpp>
#include <optional>
#include <vector>

using namespace jostle;

namespace {

constexpr auto relaxed = std::memory_order_relaxed;
constexpr int none = 0;

/// The order numbered `Weakened` becomes relaxed.
template <int Weakened>
struct Orders {
  template <int Number>
  static constexpr auto acquire = Number == Weakened ? relaxed : std::memory_order_acquire;
  template <int Number>
  static constexpr auto release = Number == Weakened ? relaxed : std::memory_order_release;
};

template <int Weakened>
class Ring {
  using O = Orders<Weakened>;

 public:
  explicit Ring(std::size_t capacity) : items_(capacity) {}

  bool enq(int item) {
    const std::size_t tail = tail_.load(relaxed);
    if (tail - head_.load(O::template acquire<1>) == items_.size()) return false;
    items_[tail % items_.size()] = item;
    tail_.store(tail + 1, O::template release<2>);
    return true;
  }

  std::optional<int> deq() {
    const std::size_t head = head_.load(relaxed);
    if (tail_.load(O::template acquire<3>) == head) return std::nullopt;
    const int item = items_[head % items_.size()];
    head_.store(head + 1, O::template release<4>);
    return item;
  }

 private:
  std::vector<int> items_;
  std::atomic<std::size_t> head_{0};
  std::atomic<std::size_t> tail_{0};
};

/// Nodes are never reused within a round, so reclamation needs no orders of its own.
template <class Node>
class Arena {
 public:
  explicit Arena(std::size_t nodes) : nodes_(nodes + 1) {}
  Node* take() { return &nodes_[used_.fetch_add(1, relaxed)]; }

 private:
  std::vector<Node> nodes_;
  std::atomic<std::size_t> used_{0};
};

template <int Weakened>
class Treiber {
  using O = Orders<Weakened>;

 public:
  explicit Treiber(std::size_t nodes) : arena_(nodes) {}

  void push(int item) {
    Node* node = arena_.take();
    *node = {item, top_.load(relaxed)};
    while (!top_.compare_exchange_weak(node->next, node, O::template release<1>, relaxed)) continue;
  }

  std::optional<int> pop() {
    for (;;) {
      Node* node = top_.load(O::template acquire<2>);
      if (node == nullptr) return std::nullopt;
      // Relaxed: it continues the release sequence of the push that made its new top.
      if (top_.compare_exchange_weak(node, node->next, relaxed)) return node->item;
    }
  }

 private:
  struct Node {
    int item;
    Node* next;
  };
  Arena<Node> arena_;
  std::atomic<Node*> top_{nullptr};
};

template <int Weakened>
class MichaelScott {
  using O = Orders<Weakened>;

 public:
  explicit MichaelScott(std::size_t nodes) : arena_(nodes) {}

  void enq(int item) {
    Node* node = new (arena_.take()) Node{item};
    for (;;) {
      Node* last = tail_.load(O::template acquire<1>);
      Node* next = last->next.load(O::template acquire<2>);
      const bool linked = next == nullptr && last->next.compare_exchange_strong(
                                                 next, node, O::template release<3>, relaxed);
      if (linked) return swing(last, node);
      if (Node* ahead = last->next.load(O::template acquire<2>)) swing(last, ahead);
    }
  }

  std::optional<int> deq() {
    for (;;) {
      Node* first = head_.load(O::template acquire<5>);
      Node* next = first->next.load(O::template acquire<6>);
      if (next == nullptr) return std::nullopt;
      if (head_.compare_exchange_weak(first, next, O::template release<7>, relaxed))
        return next->item;
    }
  }

 private:
  struct Node {
    int item = 0;
    std::atomic<Node*> next{nullptr};
  };

  void swing(Node* from, Node* to) {
    tail_.compare_exchange_strong(from, to, O::template release<4>, relaxed);
  }

  Arena<Node> arena_;
  std::atomic<Node*> head_{arena_.take()};
  std::atomic<Node*> tail_{head_.load(relaxed)};
};

/// The ring once more, ordered by fences alone.
template <bool Fenced>
class FencedRing {
 public:
  explicit FencedRing(std::size_t /*capacity*/) {}

  bool enq(int item) {
    if (full_.load(relaxed)) return false;
    std::atomic_thread_fence(std::memory_order_acquire);
    item_ = item;
    if (Fenced) std::atomic_thread_fence(std::memory_order_release);
    full_.store(true, relaxed);
    return true;
  }

  std::optional<int> deq() {
    if (!full_.load(relaxed)) return std::nullopt;
    std::atomic_thread_fence(std::memory_order_acquire);
    const int item = item_;
    std::atomic_thread_fence(std::memory_order_release);
    full_.store(false, relaxed);
    return item;
  }

 private:
  int item_ = 0;
  std::atomic<bool> full_{false};
};

/// With atomic items there is no race, but a relaxed flag lets the consumer read an old item.
class StaleRing {
 public:
  explicit StaleRing(std::size_t /*capacity*/) {}

  bool enq(int item) {
    if (full_.load(std::memory_order_acquire)) return false;
    item_.store(item, relaxed);
    full_.store(true, relaxed);
    return true;
  }

  std::optional<int> deq() {
    if (!full_.load(std::memory_order_acquire)) return std::nullopt;
    const int item = item_.load(relaxed);
    full_.store(false, std::memory_order_release);
    return item;
  }

 private:
  std::atomic<int> item_{0};
  std::atomic<bool> full_{false};
};

/// Takes a failed weak CAS for proof that another thread has won.
class TrustingRegister {
 public:
  int read() { return word_; }
  bool cas(int expected, int desired) { return word_.compare_exchange_weak(expected, desired); }

 private:
  std::atomic<int> word_{0};
};

template <class Builder>
Builder judged(Builder builder, bool is_sound) {
  return is_sound ? builder.claims(linearizable, race_free, weak_memory_safe)
                  : builder.violates(race_free);
}

template <class Object>
auto spsc(const char* name) {
  return Queue<Object>(name)
      .capacity(1)
      .enq(&Object::enq)
      .deq(&Object::deq)
      .single_producer()
      .single_consumer();
}

template <int Weakened>
auto ring(const char* name) {
  return judged(spsc<Ring<Weakened>>(name).capacity(1, 2, 4), Weakened == none);
}

template <int Weakened>
auto stack(const char* name) {
  using Object = Treiber<Weakened>;
  return judged(Stack<Object>(name)
                    .create([](const Round& round) { return Object(round.calls); })
                    .push(&Object::push)
                    .pop(&Object::pop),
                Weakened == none);
}

template <int Weakened>
auto queue(const char* name) {
  using Object = MichaelScott<Weakened>;
  return judged(Queue<Object>(name)
                    .create([](const Round& round) { return Object(round.calls); })
                    .enq(&Object::enq)
                    .deq(&Object::deq),
                Weakened == none);
}

const std::array<Scenario, 20> scenarios{
    ring<none>("sound-ring"),
    ring<1>("broken-ring-head-acquire"),
    ring<2>("broken-ring-tail-release"),
    ring<3>("broken-ring-tail-acquire"),
    ring<4>("broken-ring-head-release"),
    stack<none>("sound-stack"),
    stack<1>("broken-stack-push-release"),
    stack<2>("broken-stack-pop-acquire"),
    queue<none>("sound-queue"),
    queue<1>("broken-queue-tail-acquire"),
    queue<2>("broken-queue-help-acquire"),
    queue<3>("broken-queue-link-release"),
    queue<4>("broken-queue-tail-release"),
    queue<5>("broken-queue-head-acquire"),
    queue<6>("broken-queue-link-acquire"),
    queue<7>("broken-queue-head-release"),
    judged(spsc<FencedRing<true>>("sound-fences"), true),
    judged(spsc<FencedRing<false>>("broken-fences"), false),
    spsc<FencedRing<false>>("sound-benign-race").benign_race("memory_orders.cpp").claims(race_free),
    spsc<StaleRing>("broken-stale-item").claims(race_free).violates(weak_memory_safe),
};

const Scenario spurious = Register<TrustingRegister>("broken-weak-cas")
                              .read(&TrustingRegister::read)
                              .cas(&TrustingRegister::cas)
                              .violates(weak_memory_safe);

}  // namespace

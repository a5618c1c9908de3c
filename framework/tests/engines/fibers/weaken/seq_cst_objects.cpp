// Objects with more order than they need, for cli/weaken_test.py.
#include <array>
#include <atomic>
#include <jostle/jostle.hpp>
#include <jostle/program.hpp>
#include <jostle/work_stealing_deque.hpp>
#include <optional>
#include <thread>
#include <vector>

using namespace jostle;

namespace {

class Ring {
 public:
  explicit Ring(std::size_t capacity) : items_(capacity) {}

  bool enq(int item) {
    if (tail_.load() - head_.load() == items_.size()) return false;
    const std::size_t tail = tail_.load();
    items_[tail % items_.size()] = item;
    tail_.store(tail + 1);
    if (item < 0) negatives_.fetch_add(1);
    return true;
  }

  std::optional<int> deq() {
    const std::size_t head = head_.load();
    if (tail_.load() == head) return std::nullopt;
    const int item = items_[head % items_.size()];
    head_.store(head + 1);
    return item;
  }

 private:
  std::vector<int> items_;
  std::atomic<std::size_t> head_{0};
  std::atomic<std::size_t> tail_{0};
  std::atomic<int> negatives_{0};
};

const Scenario ring = Queue<Ring>("ring")
                          .capacity(1, 2, 4)
                          .enq(&Ring::enq)
                          .deq(&Ring::deq)
                          .single_producer()
                          .single_consumer();

/// The order is the caller's, whatever the parameter is called.
[[gnu::always_inline]] inline void announce(std::atomic<bool>& flag, std::memory_order how) {
  flag.store(true, how);
  flag.notify_all();
}

const Scenario dekker = Program("dekker", [] {
  std::array<std::atomic<bool>, 2> wants{};
  std::array<bool, 2> enters{};
  const auto enter = [&](std::size_t own) {
    announce(wants.at(own), std::memory_order_seq_cst);
    enters.at(own) = !wants.at(1 - own).load();
  };
  std::thread other(enter, 1);
  enter(0);
  other.join();
  expect(!enters[0] || !enters[1]);
});

/// Chase and Lev's deque, with room for all that a plan pushes.
class StealingDeque {
 public:
  void push(int item) {
    const long bottom = bottom_.load();
    slot(bottom).store(item);
    bottom_.store(bottom + 1);
  }

  std::optional<int> pop() {
    const long bottom = bottom_.load() - 1;
    bottom_.store(bottom);   // The handshake.
    long top = top_.load();  // The handshake.
    if (top < bottom) return slot(bottom).load();
    const bool is_won = top == bottom && top_.compare_exchange_strong(top, top + 1);
    bottom_.store(bottom + 1);
    return is_won ? std::optional(slot(bottom).load()) : std::nullopt;
  }

  std::optional<int> steal() {
    for (;;) {
      long top = top_.load();
      if (top >= bottom_.load()) return std::nullopt;  // The handshake.
      const int item = slot(top).load();
      if (top_.compare_exchange_strong(top, top + 1)) return item;
    }
  }

 private:
  std::atomic<int>& slot(long index) {
    return slots_[static_cast<std::size_t>(index) % slots_.size()];
  }

  std::vector<std::atomic<int>> slots_ = std::vector<std::atomic<int>>(1 << 10);
  std::atomic<long> top_{0};
  std::atomic<long> bottom_{0};
};

const Scenario deque = WorkStealingDeque<StealingDeque>("chase-lev")
                           .push(&StealingDeque::push)
                           .pop(&StealingDeque::pop)
                           .steal(&StealingDeque::steal);

/// Only load buffering could let both threads read 1, once all four orders are relaxed.
const Scenario copies = Program("crossed-copies", [] {
  std::atomic<int> x{0};
  std::atomic<int> y{0};
  int first = 0;
  std::thread other([&] {
    first = x.load();
    y.store(1);
  });
  const int second = y.load();
  x.store(1);
  other.join();
  expect(first + second < 2);
});

/// Each thread must see the other's flag, which takes both fences.
const Scenario flags = Program("missed-flags", [] {
  std::array<std::atomic<int>, 2> raised{};
  int first = 0;
  std::thread other([&] {
    raised[0].store(1, std::memory_order_relaxed);
    std::atomic_thread_fence(std::memory_order_acq_rel);
    first = raised[1].load(std::memory_order_relaxed);
  });
  raised[1].store(1, std::memory_order_relaxed);
  std::atomic_thread_fence(std::memory_order_seq_cst);
  const int second = raised[0].load(std::memory_order_relaxed);
  other.join();
  expect(first + second > 0);
});

}  // namespace

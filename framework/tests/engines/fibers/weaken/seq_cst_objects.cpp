// Objects with more order than they need, for cli/weaken_test.py.
#include <array>
#include <atomic>
#include <jostle/jostle.hpp>
#include <jostle/program.hpp>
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

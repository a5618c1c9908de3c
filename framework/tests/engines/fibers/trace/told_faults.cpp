// Faults whose text tests/cli/terminal_test.py pins, with their line numbers.
#include <array>
#include <atomic>
#include <jostle/jostle.hpp>
#include <jostle/program.hpp>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>

using namespace jostle;

namespace {

/// Reports full whenever another call is at work.
class EagerQueue {
 public:
  bool enq(int item) {
    if (is_busy_.exchange(true)) return false;
    int none = 0;
    const bool has_room = slot_.compare_exchange_strong(none, item);
    is_busy_ = false;
    return has_room;
  }
  std::optional<int> deq() {
    const bool was_busy = is_busy_.exchange(true);
    const int item = slot_.exchange(0);
    if (!was_busy) is_busy_ = false;
    return item == 0 ? std::nullopt : std::optional(item);
  }

 private:
  std::atomic<bool> is_busy_{false};
  std::atomic<int> slot_{0};
};

/// Its reader does not know the mark of a write that is under way.
class MarkedRegister {
 public:
  void write(int value) {
    cell_->value = -7;
    cell_->value = value;
  }
  int read() const { return cell_->value; }

 private:
  struct Cell {
    std::atomic<int> value{0};
  };
  std::unique_ptr<Cell> cell_ = std::make_unique<Cell>();
};

struct Node {
  std::atomic<int> readers{0};
};

std::atomic<Node*> current;

void use_after_free() {
  current = new Node;
  const std::jthread reader([] {
    if (Node* node = current) ++node->readers;
  });
  delete current.exchange(nullptr);
}

void deadlock() {
  std::array<std::mutex, 2> forks;
  const auto eat = [&](std::size_t first) {
    const std::lock_guard one(forks[first]);
    const std::lock_guard other(forks[1 - first]);
  };
  const std::jthread left(eat, 0);
  eat(1);
}

void race() {
  struct {
    int payload = 0;
    std::atomic<bool> is_ready{false};
  } message;
  const std::jthread sender([&] {
    message.payload = 1;
    message.is_ready.store(true, std::memory_order_relaxed);
  });
  if (message.is_ready.load(std::memory_order_acquire)) print(message.payload);
}

void stale_load() {
  std::atomic<int> payload{0};
  std::atomic<int> noise{0};
  std::atomic<bool> is_ready{false};
  const std::jthread sender([&] {
    payload.store(1, std::memory_order_relaxed);
    is_ready.store(true, std::memory_order_relaxed);
  });
  for (int i = 0; i < 100; ++i) noise.fetch_add(1, std::memory_order_relaxed);
  const bool is_stale =
      is_ready.load(std::memory_order_relaxed) && payload.load(std::memory_order_relaxed) == 0;
  for (int i = 0; i < 100; ++i) noise.fetch_add(1, std::memory_order_relaxed);
  expect(!is_stale);
}

const std::array<Scenario, 6> scenarios{Queue<EagerQueue>("wrong-full")
                                            .capacity(1)
                                            .max_threads(2)
                                            .enq(&EagerQueue::enq)
                                            .deq(&EagerQueue::deq),
                                        Register<MarkedRegister>("made-up-value")
                                            .write(&MarkedRegister::write)
                                            .read(&MarkedRegister::read),
                                        Program("use-after-free", use_after_free),
                                        Program("deadlock", deadlock),
                                        Program("race", race),
                                        Program("stale-load", stale_load)};

}  // namespace

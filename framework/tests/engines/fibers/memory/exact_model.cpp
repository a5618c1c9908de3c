// Faults that only an execution graph can show, found by random rounds.
#include <array>
#include <atomic>
#include <jostle/program.hpp>
#include <thread>

using namespace jostle;

namespace {

template <class A, class B>
void side_by_side(A first, B second) {
  std::thread other(second);
  first();
  other.join();
}

/// A seq_cst load does not wait for a weaker store before it.
void park(std::memory_order order) {
  std::atomic<bool> has_item{false};
  std::atomic<bool> is_parked{false};
  bool notifies = false;
  bool sleeps = false;
  side_by_side([&] { has_item.store(true, order), notifies = is_parked; },
               [&] { is_parked = true, sleeps = !has_item; });
  expect(notifies || !sleeps);
}

/// Modification order need not be any order of execution.
void write_twice(std::memory_order order) {
  std::atomic<int> x{0};
  std::atomic<int> y{0};
  side_by_side([&] { x.store(1, order), y.store(2, order); },
               [&] { y.store(1, order), x.store(2, order); });
  expect(x == 2 || y == 2);
}

/// A CAS that fails is only a load.
void fail_late(std::memory_order order) {
  std::atomic<int> data{0};
  std::atomic<bool> is_ready{false};
  side_by_side(
      [&] { data.store(1, std::memory_order_relaxed), is_ready.store(true, order); },
      [&] {
        int one = 1;
        expect(!is_ready || data.compare_exchange_strong(one, 2, std::memory_order_relaxed));
      });
}

void notify_after_release() {
  std::atomic<int> flag{0};
  side_by_side([&] { flag.store(1, std::memory_order_release), flag.notify_one(); },
               [&] { flag.wait(0, std::memory_order_acquire); });
}

const std::array<Scenario, 7> scenarios{
    Program("broken-park", [] { park(std::memory_order_release); })
        .violates(weak_memory_safe)
        .known_to_violate(crash_free),
    Program("sound-park", [] { park(std::memory_order_seq_cst); }).claims(weak_memory_safe),
    Program("broken-two-writes", [] { write_twice(std::memory_order_release); })
        .violates(weak_memory_safe),
    Program("sound-two-writes", [] { write_twice(std::memory_order_seq_cst); })
        .claims(weak_memory_safe),
    Program("broken-stale-cas", [] { fail_late(std::memory_order_relaxed); })
        .violates(weak_memory_safe),
    Program("sound-stale-cas", [] { fail_late(std::memory_order_release); })
        .claims(weak_memory_safe),
    Program("sound-atomic-wait", notify_after_release).claims(weak_memory_safe),
};

}  // namespace

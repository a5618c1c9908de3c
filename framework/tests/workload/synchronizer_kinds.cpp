// The standard library's synchronizers, and others that each break one thing a harness checks.
#include <array>
#include <atomic>
#include <barrier>
#include <jostle/sync.hpp>
#include <latch>
#include <mutex>
#include <shared_mutex>
#include <thread>

using namespace jostle;

namespace {

/// Readers do not wait for a writer.
struct OpenToReaders : std::mutex {
  static void lock_shared() {}
  static void unlock_shared() {}
};

/// A try says that it worked, whether or not it did.
struct Boastful {
  bool try_lock() { return is_held.exchange(true), true; }
  void unlock() { is_held = false; }
  std::atomic<bool> is_held{false};
};

template <bool IsAtomic>
struct SpinSemaphore {
  explicit SpinSemaphore(int count) : permits(count) {}
  void down() {
    for (int seen = 0;; std::this_thread::yield()) {
      seen = permits;
      if (seen > 0 &&
          (IsAtomic ? permits.compare_exchange_strong(seen, seen - 1) : (--permits, true)))
        return;
    }
  }
  void up() { ++permits; }
  std::atomic<int> permits;
};

template <int Slack, std::memory_order Order>
struct SpinLatch {
  explicit SpinLatch(int count) : left(count) {}
  void count_down() { left.fetch_sub(1, Order); }
  void wait() const {
    while (left > Slack) std::this_thread::yield();
  }
  std::atomic<int> left;
};

template <class S>
auto renamed(const char* name) {
  return Semaphore<S>(name).acquire(&S::down).release(&S::up);
}

const std::array<Scenario, 14> scenarios{
    Lock<std::mutex>("sound-mutex"),
    Lock<std::timed_mutex>("sound-timed-mutex"),
    Lock<std::recursive_mutex>("sound-recursive-mutex"),
    Lock<std::shared_mutex>("sound-shared-mutex"),
    Lock<std::shared_timed_mutex>("sound-shared-timed-mutex"),
    Latch<std::latch>("sound-latch"),
    Barrier<std::barrier<>>("sound-barrier"),
    renamed<SpinSemaphore<true>>("sound-semaphore"),
    Latch<SpinLatch<0, std::memory_order_release>>("sound-spin-latch"),
    renamed<SpinSemaphore<false>>("broken-semaphore")
        .violates(linearizable)
        .known_to_violate(race_free, weak_memory_safe),
    Lock<OpenToReaders>("broken-shared-lock")
        .violates(linearizable)
        .known_to_violate(race_free, weak_memory_safe),
    Lock<Boastful>("broken-try-lock")
        .violates(linearizable)
        .known_to_violate(race_free, weak_memory_safe),
    Latch<SpinLatch<1, std::memory_order_release>>("broken-early-latch")
        .violates(linearizable)
        .known_to_violate(race_free, weak_memory_safe),
    Latch<SpinLatch<0, std::memory_order_relaxed>>("broken-relaxed-latch")
        .violates(race_free)
        .known_to_violate(weak_memory_safe),
};

}  // namespace

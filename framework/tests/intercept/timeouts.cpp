// Waits that end by themselves, and waits for what runs only once or takes long.
#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <jostle/jostle.hpp>
#include <mutex>
#include <thread>

using namespace jostle;
using namespace std::chrono_literals;

namespace {

enum class Trust : std::uint8_t { nothing, wakeup, timeout, cv_status };

/// A lock whose waiter is handed the lock by the holder. Each broken one trusts something.
template <Trust Trusts>
class HandOver {
 public:
  void lock() {
    std::unique_lock guard(mutex_);
    const int mine = next_++;
    const auto is_mine = [&] { return serving_ == mine; };
    if (Trusts == Trust::wakeup && !is_mine()) return turns_.at(slot(mine)).wait(guard);
    // "No holder takes an hour."
    if (Trusts == Trust::timeout) return void(turns_.at(slot(mine)).wait_for(guard, 1h, is_mine));
    while (!is_mine()) {
      const bool is_late = turns_.at(slot(mine)).wait_for(guard, 1h) == std::cv_status::timeout;
      // "After a timeout it cannot be my turn."
      if (Trusts == Trust::cv_status && is_late && is_mine()) throw std::logic_error("late");
    }
  }
  void unlock() {
    const std::lock_guard guard(mutex_);
    turns_.at(slot(++serving_)).notify_all();
  }

 private:
  static std::size_t slot(int ticket) { return static_cast<std::size_t>(ticket) % 8; }

  std::mutex mutex_;
  std::array<std::condition_variable, 8> turns_;
  int next_ = 0;
  int serving_ = 0;
};

/// It breaks in once the clock says that the holder must be dead.
struct Lease {
  void lock() {
    const auto until = std::chrono::steady_clock::now() + 1min;
    while (held.exchange(true) && std::chrono::steady_clock::now() < until) continue;
  }
  void unlock() { held = false; }
  std::atomic<bool> held{false};
};

struct C11Lock {
  C11Lock() { mtx_init(&mutex, mtx_plain); }
  void lock() { mtx_lock(&mutex); }
  void unlock() { mtx_unlock(&mutex); }
  mtx_t mutex{};
};

struct SpinLock {
  void lock() {
    while (held.exchange(true)) std::this_thread::yield();
  }
  void unlock() { held = false; }
  std::atomic<bool> held{false};
};

template <class Lock, int Steps = 1>
struct Guarded {
  int inc() {
    const std::lock_guard guard(lock);
    const int before = count;
    // Few calls are long, so that there is time for many.
    for (int i = before == 2 ? Steps : 1; i > 0; --i) ++work;  // NOLINT(bugprone-branch-clone)
    count = before + 1;
    return before;
  }
  Lock lock;
  std::atomic<int> count{0};
  std::atomic<int> work{0};
};

/// The initializers take a lock that other calls take too, and what they build is plain.
struct Lazy {
  int inc() {
    std::call_once(once, [&] { step = with_lock(1); });
    static const int factor = with_lock(1);
    return count.fetch_add(with_lock(step * factor));
  }
  int with_lock(int value) {
    const std::lock_guard guard(lock);
    return value;
  }
  std::once_flag once;
  SpinLock lock;
  int step = 0;
  std::atomic<int> count{0};
};

/// Thread 0 pays for no fence, since the others have the kernel run one on its CPU.
template <bool Mended>
struct Biased {
  Biased() { syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0); }
  int inc(Thread thread) {
    const bool is_owner = thread.index == 0;
    std::unique_lock guests(guest_lock, std::defer_lock);
    if (!is_owner) guests.lock();
    for (;; std::this_thread::yield()) {
      wants.at(is_owner).store(true, std::memory_order_release);
      std::atomic_signal_fence(std::memory_order_seq_cst);
      if (!is_owner && Mended) syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0);
      if (!wants.at(!is_owner).load(std::memory_order_acquire)) break;
      if (is_owner) wants.at(is_owner).store(false, std::memory_order_release);
    }
    const int before = count++;
    wants.at(is_owner).store(false, std::memory_order_release);
    return before;
  }
  std::mutex guest_lock;
  std::array<std::atomic<bool>, 2> wants{};
  int count = 0;
};

template <class Object>
auto counter(const char* name) {
  return Counter<Object>(name).inc(&Object::inc);
}

const std::array<Scenario, 13> scenarios{
    counter<Guarded<HandOver<Trust::nothing>>>("sound-predicate-loop").claims(deadlock_free),
    counter<Guarded<HandOver<Trust::wakeup>>>("broken-spurious-wakeup")
        .known_to_violate(deadlock_free)
        .violates(linearizable),
    counter<Guarded<HandOver<Trust::timeout>>>("broken-long-timeout").violates(linearizable),
    counter<Guarded<HandOver<Trust::cv_status>>>("broken-notified-too-late").violates(crash_free),
    counter<Guarded<Lease>>("broken-watches-the-clock").violates(linearizable),
    counter<Guarded<C11Lock>>("sound-c11-mutex").claims(deadlock_free, weak_memory_safe),
    counter<Guarded<C11Lock>>("broken-c11-mutex-blocks").violates(obstruction_free),
    counter<Guarded<std::mutex, 5000>>("sound-long-section").claims(deadlock_free),
    counter<Guarded<SpinLock, 5000>>("sound-long-spin").claims(deadlock_free),
    counter<Lazy>("sound-once").claims(deadlock_free, race_free, weak_memory_safe),
    counter<Lazy>("broken-once-blocks").violates(obstruction_free),
    counter<Biased<true>>("sound-membarrier").claims(race_free, weak_memory_safe),
    counter<Biased<false>>("broken-no-membarrier")
        .known_to_violate(linearizable)
        .violates(race_free),
};

}  // namespace

// Each way to wait must behave on fibers as it does on real threads.
#include <pthread.h>
#include <semaphore.h>

#include <array>
#include <atomic>
#include <condition_variable>
#include <deque>
#include <jostle/jostle.hpp>
#include <mutex>
#include <semaphore>
#include <shared_mutex>

using namespace jostle;

namespace {

/// Permits are the items that are in the deque.
template <class Permits>
struct PermitQueue {
  void enq(int item) {
    {
      const std::lock_guard guard(mutex);
      items.push_back(item);
    }
    permits.release();
  }
  int deq() {
    permits.acquire();
    const std::lock_guard guard(mutex);
    const int item = items.front();
    items.pop_front();
    return item;
  }
  Permits permits;
  std::mutex mutex;
  std::deque<int> items;
};

struct PosixPermits {
  PosixPermits() { sem_init(&semaphore, 0, 0); }
  void release() { sem_post(&semaphore); }
  void acquire() { sem_wait(&semaphore); }
  sem_t semaphore{};
};

/// The broken one notifies before it changes the word.
template <bool Mended>
struct FutexPermits {
  void release() {
    if (!Mended) count.notify_all();
    ++count;
    if (Mended) count.notify_all();
  }
  void acquire() {
    for (int seen = count; seen == 0 || !count.compare_exchange_strong(seen, seen - 1);
         seen = count)
      count.wait(0);
  }
  std::atomic<int> count{0};
};

/// Never notifies, but its waits time out.
struct PollingPermits {
  void release() {
    const std::lock_guard guard(mutex);
    ++count;
  }
  void acquire() {
    std::unique_lock lock(mutex);
    while (count == 0) never_notified.wait_for(lock, std::chrono::microseconds(50));
    --count;
  }
  std::mutex mutex;
  std::condition_variable never_notified;
  int count = 0;
};

struct SpinLock {
  SpinLock() { pthread_spin_init(&word, 0); }
  void lock() { pthread_spin_lock(&word); }
  void unlock() { pthread_spin_unlock(&word); }
  pthread_spinlock_t word{};
};

struct SemaphoreLock {
  void lock() {
    while (!permit.try_acquire_for(std::chrono::milliseconds(1))) continue;
  }
  void unlock() { permit.release(); }
  std::binary_semaphore permit{1};
};

struct TwiceLocked {
  void lock() {
    mutex.lock();
    mutex.lock();
  }
  void unlock() {
    mutex.unlock();
    mutex.unlock();
  }
  std::recursive_mutex mutex;
};

template <class Lock>
struct LockedCounter {
  int inc() {
    const std::lock_guard guard(lock);
    return count++;
  }
  Lock lock;
  int count = 0;
};

/// The broken one increments under the shared lock.
template <bool Mended>
struct SharedCounter {
  int inc() {
    const std::conditional_t<Mended, std::unique_lock<std::shared_mutex>,
                             std::shared_lock<std::shared_mutex>>
        guard(mutex);
    return count++;
  }
  int read() {
    const std::shared_lock guard(mutex);
    return count;
  }
  std::shared_mutex mutex;
  int count = 0;
};

/// Its statics are first needed in the middle of a call.
struct LazyCounter {
  int inc() {
    static const std::string name(40, 'x');
    static std::mutex everyones;
    const std::lock_guard guard(everyones);
    return count++ + static_cast<int>(name.size()) - 40;
  }
  int count = 0;
};

template <class Permits>
auto queue(const char* name) {
  using Object = PermitQueue<Permits>;
  return Queue<Object>(name).enq(&Object::enq).deq_wait(&Object::deq);
}

template <class Object>
auto counter(const char* name) {
  return Counter<Object>(name).inc(&Object::inc);
}

const std::array<Scenario, 10> scenarios{
    queue<PosixPermits>("sound-semaphore").claims(deadlock_free, race_free),
    queue<FutexPermits<true>>("sound-futex").claims(deadlock_free, race_free, weak_memory_safe),
    queue<FutexPermits<false>>("broken-futex").violates(deadlock_free),
    queue<PollingPermits>("sound-timeout").claims(deadlock_free),
    counter<LockedCounter<SpinLock>>("sound-spin-lock").claims(deadlock_free, race_free),
    counter<LockedCounter<SemaphoreLock>>("sound-std-semaphore").claims(deadlock_free, race_free),
    counter<LockedCounter<TwiceLocked>>("sound-recursive").claims(deadlock_free, race_free),
    counter<LazyCounter>("sound-statics").claims(deadlock_free, race_free),
    counter<SharedCounter<true>>("sound-shared-mutex")
        .read(&SharedCounter<true>::read)
        .claims(deadlock_free, race_free),
    counter<SharedCounter<false>>("broken-shared-mutex").violates(linearizable, race_free),
};

}  // namespace

// Correct objects that are locked or signalled with everyday parts of the standard library. Any
// finding here is a false alarm. Those about storage are in everyday_storage.cpp.
#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <exception>
#include <future>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <queue>
#include <shared_mutex>
#include <stdexcept>
#include <stop_token>
#include <thread>
#include <unordered_map>
#include <utility>

#include "everyday.hpp"

using namespace everyday;
using namespace std::chrono_literals;

namespace {

struct SharedMutexMap {
  void put(int key, int value) {
    const std::unique_lock lock(mutex);
    items[key] = value;
  }
  std::optional<int> get(int key) {
    const std::shared_lock lock(mutex);
    const auto found = items.find(key);
    return found == items.end() ? std::nullopt : std::optional(found->second);
  }
  bool erase(int key) {
    const std::unique_lock lock(mutex);
    return items.erase(key) == 1;
  }
  std::shared_mutex mutex;
  std::unordered_map<int, int> items;
};

struct SharedTimedSet {
  bool add(int key) {
    std::unique_lock lock(mutex, std::defer_lock);
    while (!lock.try_lock_for(1ms)) continue;
    return keys.emplace(key, true).second;
  }
  bool remove(int key) {
    const std::unique_lock lock(mutex);
    return keys.erase(key) == 1;
  }
  bool contains(int key) {
    std::shared_lock lock(mutex, std::defer_lock);
    while (!lock.try_lock_until(std::chrono::system_clock::now() + 1ms)) continue;
    return keys.contains(key);
  }
  std::shared_timed_mutex mutex;
  std::map<int, bool> keys;
};

struct RecursiveTimedCounter {
  int inc() {
    std::unique_lock lock(mutex, std::defer_lock);
    while (!lock.try_lock_for(100us)) continue;
    const int before = read();
    count = before + 1;
    return before;
  }
  int read() {
    const std::lock_guard guard(mutex);
    return count;
  }
  std::recursive_timed_mutex mutex;
  int count = 0;
};

/// Its methods name the two mutexes in opposite orders.
struct TwoListQueue {
  void enq(int item) {
    const std::scoped_lock lock(in_mutex, out_mutex);
    (in.empty() && out.empty() ? out : in).push_back(item);
  }
  std::optional<int> deq() {
    const std::scoped_lock lock(out_mutex, in_mutex);
    if (out.empty()) out.splice(out.end(), in);
    return take_front(out);
  }
  std::mutex in_mutex, out_mutex;
  std::list<int> in, out;
};

/// Each wait registers a stop callback on the waiter's stack.
struct StoppableQueue {
  ~StoppableQueue() { stop.request_stop(); }
  void enq(int item) {
    {
      const std::lock_guard guard(mutex);
      items.push_back(item);
    }
    filled.notify_one();
  }
  std::optional<int> deq() {
    std::unique_lock lock(mutex);
    filled.wait(lock, stop.get_token(), [this] { return !items.empty(); });
    return take_front(items);
  }
  std::stop_source stop;
  std::shared_mutex mutex;
  std::condition_variable_any filled;
  std::deque<int> items;
};

struct TimedHeap {
  void insert(int item) {
    const std::lock_guard guard(mutex);
    items.push(item);
    filled.notify_all();
  }
  int poll() {
    std::unique_lock lock(mutex);
    while (!filled.wait_for(lock, 1ms, [this] { return !items.empty(); })) continue;
    const int item = items.top();
    items.pop();
    return item;
  }
  std::mutex mutex;
  std::condition_variable filled;
  std::priority_queue<int> items;
};

/// Is 0 when free, 1 when held, and 2 when someone may be waiting.
struct WaitingLock {
  void lock() {
    if (int free = 0; state.compare_exchange_strong(free, 1)) return;
    while (state.exchange(2) != 0) state.wait(2);
  }
  void unlock() {
    if (state.exchange(0) == 2) state.notify_one();
  }
  std::atomic<int> state{0};
};

struct FlagLock {
  void lock() {
    while (flag.test_and_set(std::memory_order_acquire)) {
      while (flag.test(std::memory_order_relaxed)) std::this_thread::yield();
    }
  }
  void unlock() { flag.clear(std::memory_order_release); }
  std::atomic_flag flag;
};

/// An MCS lock: threads write to nodes on each other's stacks.
struct McsCounter {
  struct Node {
    std::atomic<Node*> next{nullptr};
    std::atomic<bool> is_waiting{true};
  };
  int inc() {
    Node node;
    if (Node* before = tail.exchange(&node, std::memory_order_acq_rel)) {
      before->next.store(&node, std::memory_order_release);
      while (node.is_waiting.load(std::memory_order_acquire)) std::this_thread::yield();
    }
    const int result = count++;
    if (Node* last = &node; !tail.compare_exchange_strong(last, nullptr)) {
      while ((last = node.next.load(std::memory_order_acquire)) == nullptr)
        std::this_thread::yield();
      last->is_waiting.store(false, std::memory_order_release);
    }
    return result;
  }
  std::atomic<Node*> tail{nullptr};
  int count = 0;
};

/// A waiter's condition variable is on its stack, and dies as soon as it has its item.
struct HandoffQueue {
  struct Waiter {
    std::condition_variable served;
    std::optional<int> item;
  };
  void enq(int item) {
    const std::lock_guard guard(mutex);
    if (const std::optional<Waiter*> waiter = take_front(waiters)) {
      (*waiter)->item = item;
      (*waiter)->served.notify_one();
    } else {
      items.push_back(item);
    }
  }
  std::optional<int> deq() {
    std::unique_lock lock(mutex);
    if (!items.empty()) return take_front(items);
    Waiter waiter;
    waiters.push_back(&waiter);
    waiter.served.wait(lock, [&] { return waiter.item.has_value(); });
    return waiter.item;
  }
  std::mutex mutex;
  std::list<int> items;
  std::list<Waiter*> waiters;
};

/// The word is plain while the object is made and destroyed.
struct AtomicRefCounter {
  int inc() { return std::atomic_ref(count).fetch_add(1); }
  int read() { return std::atomic_ref(count).load(); }
  alignas(std::atomic_ref<int>::required_alignment) int count = 0;
};

/// Too large for any instruction, so libatomic locks it.
struct LargeAtomicCounter {
  struct Totals {
    long count, doubled, negated;
  };
  int inc() {
    Totals seen = totals.load();
    while (
        !totals.compare_exchange_weak(seen, {seen.count + 1, seen.doubled + 2, seen.negated - 1}))
      continue;
    return count_of(seen);
  }
  int read() { return count_of(totals.load()); }
  static int count_of(const Totals& seen) { return static_cast<int>(seen.doubled + seen.negated); }
  std::atomic<Totals> totals{};
};

/// Each caller waits for the number that the one before it promised.
struct PromiseChain {
  PromiseChain() {
    std::promise<int> first;
    last = first.get_future().share();
    first.set_value(0);
  }
  int inc() {
    std::promise<int> mine;
    std::unique_lock lock(mutex);
    const std::shared_future<int> before = std::exchange(last, mine.get_future().share());
    lock.unlock();
    mine.set_value(before.get() + 1);
    return before.get();
  }
  int read() {
    std::unique_lock lock(mutex);
    const std::shared_future<int> latest = last;
    lock.unlock();
    while (latest.wait_for(1ms) != std::future_status::ready) continue;
    return latest.get();
  }
  std::mutex mutex;
  std::shared_future<int> last;
};

/// Whoever finds no one else running the tasks runs them all.
struct TaskCombiner {
  int inc() {
    std::packaged_task<int()> mine([this] { return count++; });
    std::future<int> result = mine.get_future();
    std::unique_lock lock(mutex);
    tasks.push_back(std::move(mine));
    if (!std::exchange(is_running, true)) {
      while (auto task = take_front(tasks)) {
        lock.unlock();
        (*task)();
        lock.lock();
      }
      is_running = false;
    }
    lock.unlock();
    return result.get();
  }
  std::mutex mutex;
  std::list<std::packaged_task<int()>> tasks;
  bool is_running = false;
  int count = 0;
};

/// The exception's count of references, which orders its destruction, is inside libstdc++.
struct ExceptionRegister {
  struct Carrier : std::runtime_error {
    explicit Carrier(int number) : runtime_error("carried"), value(std::make_shared<int>(number)) {}
    std::shared_ptr<int> value;
  };
  void write(int value) {
    try {
      throw Carrier(value);
    } catch (...) {
      const std::lock_guard guard(mutex);
      error = std::current_exception();
    }
  }
  int read() {
    std::unique_lock lock(mutex);
    const std::exception_ptr seen = error;
    lock.unlock();
    try {
      std::rethrow_exception(seen);
    } catch (const Carrier& carrier) {
      return *carrier.value;
    }
  }
  std::mutex mutex;
  std::exception_ptr error = std::make_exception_ptr(Carrier(0));
};

/// The first attempt to set it up throws, and any caller may make the second.
struct RetriedOnceCounter {
  int inc() {
    while (true) {
      try {
        std::call_once(once, [this] {
          if (attempts++ == 0) throw std::runtime_error("not yet");
          count = std::make_unique<std::atomic<int>>(0);
        });
        return (*count)++;
      } catch (const std::runtime_error&) {
        continue;
      }
    }
  }
  std::once_flag once;
  int attempts = 0;
  std::unique_ptr<std::atomic<int>> count;
};

[[maybe_unused]] const std::array<jostle::Scenario, 16> scenarios{
    sound(jostle::Map<SharedMutexMap>("sound-shared-mutex-map")
              .put(&SharedMutexMap::put)
              .get(&SharedMutexMap::get)
              .erase(&SharedMutexMap::erase)),
    set<SharedTimedSet>("sound-shared-timed-mutex"),
    counter<RecursiveTimedCounter>("sound-recursive-timed-mutex"),
    queue<TwoListQueue>("sound-scoped-lock"),
    waiting_queue<StoppableQueue>("sound-stop-token"),
    sound(jostle::PriorityQueue<TimedHeap>("sound-wait-for")
              .insert(&TimedHeap::insert)
              .poll_wait(&TimedHeap::poll)),
    counter<LockedCounter<WaitingLock>>("sound-atomic-wait"),
    counter<LockedCounter<FlagLock>>("sound-atomic-flag"),
    counter<McsCounter>("sound-mcs-lock"),
    waiting_queue<HandoffQueue>("sound-waiters-on-stacks"),
    counter<AtomicRefCounter>("sound-atomic-ref"),
    counter<LargeAtomicCounter>("sound-large-atomic"),
    counter<PromiseChain>("sound-shared-future"),
    counter<TaskCombiner>("sound-packaged-task"),
    cell<ExceptionRegister>("sound-exception-ptr"),
    counter<RetriedOnceCounter>("sound-throwing-call-once"),
};

}  // namespace

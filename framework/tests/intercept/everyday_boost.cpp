// Correct objects made of everyday parts of header-only Boost. Any finding here is a false alarm.
#include <array>
#include <atomic>
#include <boost/atomic/atomic.hpp>
#include <boost/atomic/fences.hpp>
#include <boost/circular_buffer.hpp>
#include <boost/container/small_vector.hpp>
#include <boost/intrusive/list.hpp>
#include <boost/multi_index/hashed_index.hpp>
#include <boost/multi_index/identity.hpp>
#include <boost/multi_index/ordered_index.hpp>
#include <boost/multi_index_container.hpp>
#include <boost/pool/object_pool.hpp>
#include <boost/pool/singleton_pool.hpp>
#include <boost/signals2/signal.hpp>
#include <boost/smart_ptr/detail/spinlock.hpp>
#include <boost/smart_ptr/intrusive_ptr.hpp>
#include <boost/smart_ptr/intrusive_ref_counter.hpp>
#include <boost/smart_ptr/make_shared.hpp>
#include <boost/smart_ptr/shared_ptr.hpp>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <new>
#include <optional>
#include <thread>

#include "everyday.hpp"

using namespace everyday;

namespace {

/// Boost's atomic functions for shared_ptr lock a static pool of spin locks.
struct SharedPtrCounter {
  int inc() {
    auto seen = boost::atomic_load(&count);
    while (!boost::atomic_compare_exchange(&count, &seen, boost::make_shared<int>(*seen + 1)))
      continue;
    return *seen;
  }
  int read() { return *boost::atomic_load(&count); }
  boost::shared_ptr<int> count = boost::make_shared<int>(0);
};

/// The last reader of an old value deletes it.
struct IntrusivePtrRegister {
  struct Box : boost::intrusive_ref_counter<Box> {
    explicit Box(int number) : value(number) {}
    int value;
  };
  void write(int value) {
    boost::intrusive_ptr<Box> fresh(new Box(value));
    const std::lock_guard guard(mutex);
    box.swap(fresh);
  }
  int read() {
    std::unique_lock lock(mutex);
    const boost::intrusive_ptr<Box> seen = box;
    lock.unlock();
    return seen->value;
  }
  std::mutex mutex;
  boost::intrusive_ptr<Box> box{new Box(0)};
};

struct BoundedBuffer {
  explicit BoundedBuffer(std::size_t capacity) : items(capacity) {}
  void enq(int item) {
    std::unique_lock lock(mutex);
    emptied.wait(lock, [this] { return !items.full(); });
    items.push_back(item);
    lock.unlock();
    filled.notify_one();
  }
  std::optional<int> deq() {
    std::unique_lock lock(mutex);
    filled.wait(lock, [this] { return !items.empty(); });
    const std::optional<int> item = take_front(items);
    lock.unlock();
    emptied.notify_one();
    return item;
  }
  std::mutex mutex;
  std::condition_variable filled, emptied;
  boost::circular_buffer<int> items;
};

/// Callers connect and disconnect slots while others emit.
struct SignalCounter {
  int inc() {
    const boost::signals2::scoped_connection listener = signal.connect(&ignore);
    int before = -1;
    signal(before);
    return before;
  }
  static void ignore(int& /*before*/) {}
  std::atomic<int> count{0};
  boost::signals2::signal<void(int&)> signal;
  boost::signals2::scoped_connection counting =
      signal.connect([this](int& before) { before = count++; });
};

struct Node : boost::intrusive::list_base_hook<> {
  explicit Node(int number) : item(number) {}
  int item;
};

struct ObjectPoolQueue {
  void enq(int item) {
    const std::lock_guard guard(mutex);
    nodes.push_back(*pool.construct(item));
  }
  std::optional<int> deq() {
    const std::lock_guard guard(mutex);
    if (nodes.empty()) return std::nullopt;
    const int item = nodes.front().item;
    nodes.pop_front_and_dispose([this](Node* node) { pool.destroy(node); });
    return item;
  }
  std::mutex mutex;
  boost::object_pool<Node> pool;
  boost::intrusive::list<Node> nodes;
};

/// Only the pool's own lock orders the reuse of a node by another thread.
struct SingletonPoolQueue {
  using Pool = boost::singleton_pool<Node, sizeof(Node)>;
  ~SingletonPoolQueue() {
    while (deq()) continue;
    Pool::release_memory();
  }
  void enq(int item) {
    Node* node = new (Pool::ordered_malloc()) Node(item);
    const std::lock_guard guard(mutex);
    nodes.push_back(*node);
  }
  std::optional<int> deq() {
    std::unique_lock lock(mutex);
    if (nodes.empty()) return std::nullopt;
    Node& node = nodes.front();
    nodes.pop_front();
    lock.unlock();
    const int item = node.item;
    std::destroy_at(&node);
    Pool::ordered_free(&node);
    return item;
  }
  std::mutex mutex;
  boost::intrusive::list<Node> nodes;
};

struct MultiIndexSet {
  using Key = boost::multi_index::identity<int>;
  using Indices = boost::multi_index::indexed_by<boost::multi_index::ordered_unique<Key>,
                                                 boost::multi_index::hashed_unique<Key>>;
  bool add(int key) {
    const std::lock_guard guard(mutex);
    return keys.insert(key).second;
  }
  bool remove(int key) {
    const std::lock_guard guard(mutex);
    return keys.erase(key) == 1;
  }
  bool contains(int key) {
    const std::lock_guard guard(mutex);
    return keys.get<1>().count(key) == 1;
  }
  std::mutex mutex;
  boost::multi_index_container<int, Indices> keys;
};

/// Spills from its own buffer to the heap, under one of Boost's spin locks.
struct SmallVectorStack {
  void push(int item) {
    const boost::detail::spinlock::scoped_lock guard(lock);
    items.push_back(item);
  }
  std::optional<int> pop() {
    const boost::detail::spinlock::scoped_lock guard(lock);
    if (items.empty()) return std::nullopt;
    const int item = items.back();
    items.pop_back();
    return item;
  }
  boost::detail::spinlock lock = BOOST_DETAIL_SPINLOCK_INIT;
  boost::container::small_vector<int, 2> items;
};

struct TicketLock {
  void lock() {
    const unsigned ticket = next.fetch_add(1, boost::memory_order_relaxed);
    while (serving.load(boost::memory_order_acquire) != ticket) std::this_thread::yield();
  }
  void unlock() { serving.fetch_add(1, boost::memory_order_release); }
  boost::atomic<unsigned> next{0}, serving{0};
};

/// Only fences order its critical sections.
struct FencedLock {
  void lock() {
    while (is_held.exchange(true, boost::memory_order_relaxed)) std::this_thread::yield();
    boost::atomic_thread_fence(boost::memory_order_acquire);
  }
  void unlock() {
    boost::atomic_thread_fence(boost::memory_order_release);
    is_held.store(false, boost::memory_order_relaxed);
  }
  boost::atomic<bool> is_held{false};
};

[[maybe_unused]] const std::array<jostle::Scenario, 10> scenarios{
    counter<SharedPtrCounter>("sound-boost-shared-ptr"),
    cell<IntrusivePtrRegister>("sound-intrusive-ptr"),
    sound(jostle::Queue<BoundedBuffer>("sound-circular-buffer")
              .capacity(1, 2, 4)
              .enq_wait(&BoundedBuffer::enq)
              .deq_wait(&BoundedBuffer::deq)),
    counter<SignalCounter>("sound-signals2"),
    queue<ObjectPoolQueue>("sound-object-pool"),
    queue<SingletonPoolQueue>("sound-singleton-pool"),
    set<MultiIndexSet>("sound-multi-index"),
    sound(jostle::Stack<SmallVectorStack>("sound-small-vector")
              .push(&SmallVectorStack::push)
              .pop(&SmallVectorStack::pop)),
    counter<LockedCounter<TicketLock>>("sound-boost-atomic"),
    counter<LockedCounter<FencedLock>>("sound-boost-fences"),
};

}  // namespace

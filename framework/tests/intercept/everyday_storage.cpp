// Correct objects that keep their values in everyday parts of the standard library. Any finding
// here is a false alarm.
#include <sys/mman.h>

#include <algorithm>
#include <any>
#include <array>
#include <atomic>
#include <functional>
#include <iomanip>
#include <list>
#include <memory>
#include <memory_resource>
#include <mutex>
#include <new>
#include <optional>
#include <shared_mutex>
#include <sstream>
#include <string>
#include <variant>
#include <vector>

#include "everyday.hpp"

using namespace everyday;

namespace {

/// Too long for a string's own buffer.
std::string padded(int value) { return std::string(40, '0') + std::to_string(value); }

/// Readers lock the weak pointer with no mutex held, while a writer may drop the last owner.
struct WeakRegister {
  void write(int value) {
    auto fresh = std::make_shared<const std::string>(padded(value));
    const std::lock_guard guard(mutex);
    owner.swap(fresh);
  }
  int read() {
    while (true) {
      std::unique_lock lock(mutex);
      const std::weak_ptr weak = owner;
      lock.unlock();
      if (const auto text = weak.lock()) return std::stoi(*text);
    }
  }
  std::mutex mutex;
  std::shared_ptr<const std::string> owner = std::make_shared<const std::string>("0");
};

/// The atomic functions for shared_ptr lock a pool of mutexes inside libstdc++.
struct CopyOnWriteSet {
  using Keys = std::vector<int>;
  bool add(int key) { return change(key, true); }
  bool remove(int key) { return change(key, false); }
  bool contains(int key) { return has(*std::atomic_load(&keys), key); }
  bool change(int key, bool is_wanted) {
    for (auto seen = std::atomic_load(&keys); has(*seen, key) != is_wanted;) {
      auto copy = std::make_shared<Keys>(*seen);
      if (std::erase(*copy, key) == 0) copy->push_back(key);
      if (std::atomic_compare_exchange_weak(&keys, &seen, {std::move(copy)})) return true;
    }
    return false;
  }
  static bool has(const Keys& all, int key) { return std::ranges::find(all, key) != all.end(); }
  std::shared_ptr<const Keys> keys = std::make_shared<Keys>();
};

/// Values are made before the lock is taken, and read and destroyed after it is released.
template <class Box>
struct BoxQueue {
  void enq(int item) {
    auto box = Box::pack(item);
    const std::lock_guard guard(mutex);
    boxes.push_back(std::move(box));
  }
  std::optional<int> deq() {
    std::unique_lock lock(mutex);
    const auto box = take_front(boxes);
    lock.unlock();
    return box ? std::optional(Box::unpack(*box)) : std::nullopt;
  }
  std::mutex mutex;
  std::list<decltype(Box::pack(0))> boxes;
};

struct FunctionBox {
  static std::function<int()> pack(int item) {
    return [text = padded(item)] { return std::stoi(text); };
  }
  static int unpack(const std::function<int()>& box) { return box(); }
};

struct AnyBox {
  using Either = std::variant<int, std::string>;
  static std::any pack(int item) { return item % 2 == 0 ? Either(item) : Either(padded(item)); }
  static int unpack(const std::any& box) {
    const auto either = std::any_cast<Either>(box);
    const int* number = std::get_if<int>(&either);
    return number != nullptr ? *number : std::stoi(std::get<std::string>(either));
  }
};

/// libstdc++ allocates the buffer, and the subject's inlined code frees it.
struct StreamBox {
  static std::string pack(int item) {
    std::ostringstream out;
    out << std::setw(600) << item;
    return std::move(out).str();
  }
  static int unpack(const std::string& box) {
    int item = 0;
    std::istringstream(box) >> item;
    return item;
  }
};

struct StringRegister {
  void write(int value) {
    const std::lock_guard guard(mutex);
    text.assign(static_cast<std::size_t>(value % 100), ' ').append(std::to_string(value));
  }
  int read() {
    const std::shared_lock lock(mutex);
    return std::stoi(std::string(text));
  }
  std::shared_mutex mutex;
  std::string text = "0";
};

/// Only the pool's own lock orders the reuse of a node by another thread.
struct PooledQueue {
  void enq(int item) {
    std::pmr::list<int> node({item}, &pool);
    const std::lock_guard guard(mutex);
    items.splice(items.end(), node);
  }
  std::optional<int> deq() {
    std::pmr::list<int> node(&pool);
    std::unique_lock lock(mutex);
    if (!items.empty()) node.splice(node.end(), items, items.begin());
    lock.unlock();
    return take_front(node);
  }
  std::pmr::synchronized_pool_resource pool;
  std::mutex mutex;
  std::pmr::list<int> items{&pool};
};

/// Starts in a buffer of its own, and spills to the heap.
struct ArenaQueue {
  void enq(int item) {
    const std::lock_guard guard(mutex);
    items.push_back(item);
  }
  std::optional<int> deq() {
    const std::lock_guard guard(mutex);
    const std::optional<int> item = take_front(items);
    if (items.empty()) arena.release();
    return item;
  }
  std::array<std::byte, 64> buffer{};
  std::pmr::monotonic_buffer_resource arena{buffer.data(), buffer.size()};
  std::mutex mutex;
  std::pmr::list<int> items{&arena};
};

/// One thread fills the table, and only the static's guard publishes it to the others.
struct StaticTableCounter {
  int inc() {
    static const std::vector<int> steps(16, 1);
    return count.fetch_add(steps.back());
  }
  std::atomic<int> count{0};
};

/// Each thread's scratch string outlives the object, and is freed when the thread ends.
struct ScratchRegister {
  void write(int value) {
    scratch() = padded(value);
    const std::lock_guard guard(mutex);
    text.swap(scratch());
  }
  int read() {
    std::unique_lock lock(mutex);
    scratch() = text;
    lock.unlock();
    return std::stoi(scratch());
  }
  static std::string& scratch() {
    thread_local std::string buffer;
    return buffer;
  }
  std::mutex mutex;
  std::string text = padded(0);
};

/// The bit-fields share a lock. The byte beside them is another location, with another lock.
struct BitFieldCounter {
  int inc() {
    {
      const std::lock_guard guard(byte_mutex);
      ++byte;
    }
    const std::lock_guard guard(bits_mutex);
    const auto before = static_cast<int>(high * 8 + low);
    ++low;
    if (before % 8 == 7) ++high;
    return before;
  }
  std::mutex bits_mutex, byte_mutex;
  unsigned low : 3 = 0;
  unsigned high : 21 = 0;
  unsigned char byte = 0;
};

/// Each value has a mapping of its own, so the kernel soon gives one thread another's old address.
struct MappedBox {
  struct Unmap {
    void operator()(int* word) const { munmap(word, sizeof(int)); }
  };
  static std::unique_ptr<int, Unmap> pack(int item) {
    void* page =
        mmap(nullptr, sizeof(int), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (page == MAP_FAILED) throw std::bad_alloc();
    return std::unique_ptr<int, Unmap>(new (page) int(item));
  }
  static int unpack(const std::unique_ptr<int, Unmap>& box) { return *box; }
};
using MappedQueue = BoxQueue<MappedBox>;

[[maybe_unused]] const std::array<jostle::Scenario, 12> scenarios{
    cell<WeakRegister>("sound-weak-ptr"),
    set<CopyOnWriteSet>("sound-shared-ptr-atomic-load"),
    queue<BoxQueue<FunctionBox>>("sound-function"),
    queue<BoxQueue<AnyBox>>("sound-any-variant"),
    queue<BoxQueue<StreamBox>>("sound-string-stream"),
    cell<StringRegister>("sound-long-string"),
    queue<PooledQueue>("sound-synchronized-pool"),
    queue<ArenaQueue>("sound-monotonic-buffer"),
    counter<StaticTableCounter>("sound-static-table"),
    cell<ScratchRegister>("sound-thread-local-scratch"),
    sound(jostle::Counter<BitFieldCounter>("sound-bit-fields")
              .inc(&BitFieldCounter::inc)
              .max_calls(1 << 20)),
    // A process may have only so many mappings.
    sound(jostle::Queue<MappedQueue>("sound-mmap")
              .enq(&MappedQueue::enq)
              .deq(&MappedQueue::deq)
              .max_calls(1000)),
};

}  // namespace

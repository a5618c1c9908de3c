// Every way to touch memory, in every kind of memory, must be seen for what it is.
#include <malloc.h>
#include <sys/mman.h>

#include <array>
#include <atomic>
#include <cstring>
#include <jostle/jostle.hpp>
#include <memory_resource>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

using namespace jostle;

#ifdef __has_feature
#if __has_feature(thread_sanitizer) || !__has_feature(cxx_exceptions)
#error "Libraries must compile the same code as without the hooks"
#endif
#endif
#ifdef __SANITIZE_THREAD__
#error "Libraries must compile the same code as without the hooks"
#endif

namespace {

constexpr auto relaxed = std::memory_order_relaxed;

/// A one-slot queue whose flag orders nothing unless it is mended.
template <class Slot, bool Mended = false>
struct Mailbox {
  explicit Mailbox(std::size_t /*capacity*/) {}
  bool enq(int item) {
    if (full.load(Mended ? std::memory_order_acquire : relaxed)) return false;
    slot.put(item);
    full.store(true, Mended ? std::memory_order_release : relaxed);
    return true;
  }
  std::optional<int> deq() {
    if (!full.load(Mended ? std::memory_order_acquire : relaxed)) return std::nullopt;
    const int item = slot.get();
    full.store(false, Mended ? std::memory_order_release : relaxed);
    return item;
  }
  Slot slot;
  std::atomic<bool> full{false};
};

template <class Slot, bool Mended = false>
auto mailbox(const char* name) {
  using Box = Mailbox<Slot, Mended>;
  auto queue = Queue<Box>(name).capacity(1).enq(&Box::enq).deq(&Box::deq);
  return queue.single_producer().single_consumer().claims(linearizable);
}

struct Copied {
  void put(int item) {
    std::array<int, 12> words{};
    words.fill(item);
    std::memcpy(bytes.data(), words.data(), sizeof words);
  }
  int get() const {
    std::array<int, 12> words{};
    std::copy_n(reinterpret_cast<const int*>(bytes.data()), words.size(), words.begin());
    return words[0] == words[11] ? words[0] : -1;
  }
  alignas(int) std::array<char, 48> bytes{};
};

struct Text {
  void put(int item) { std::strncpy(text.data(), std::to_string(item).c_str(), text.size() - 1); }
  int get() const { return std::stoi(std::string(text.data(), std::strlen(text.data()))); }
  std::array<char, 16> text{};
};

struct Mapped {
  static void* allocate() {
    return mmap(nullptr, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  }
  static void release(void* page) { munmap(page, 4096); }
};
struct Aligned {
  static void* allocate() { return memalign(256, 8); }
  static void release(void* block) { std::free(block); }
};
struct Polymorphic {
  static void* allocate() { return std::pmr::new_delete_resource()->allocate(8); }
  static void release(void* block) { std::pmr::new_delete_resource()->deallocate(block, 8); }
};

/// With an atomic there is no race, but the load may be stale.
template <class Memory, class Cell>
struct Elsewhere {
  Elsewhere() = default;
  Elsewhere(const Elsewhere&) = delete;
  ~Elsewhere() { Memory::release(cell); }
  void put(int item) {
    if constexpr (std::is_same_v<Cell, int>) {
      *cell = item;
    } else {
      cell->store(item, relaxed);
    }
  }
  int get() const {
    if constexpr (std::is_same_v<Cell, int>) {
      return *cell;
    } else {
      return cell->load(relaxed);
    }
  }
  Cell* cell = new (Memory::allocate()) Cell(0);
};

/// Each caller leaves a request on its own stack, and whoever holds the lock serves it.
template <bool Mended>
struct Combining {
  struct Request {
    int answer = 0;
    std::atomic<bool> served{false};
    Request* next = nullptr;
  };
  int inc() {
    Request mine;
    for (mine.next = waiting; !waiting.compare_exchange_weak(mine.next, &mine);) continue;
    while (!mine.served.load(Mended ? std::memory_order_acquire : relaxed)) {
      const std::unique_lock lock(mutex, std::try_to_lock);
      for (Request* request = lock ? waiting.exchange(nullptr) : nullptr; request != nullptr;) {
        request->answer = count++;
        std::exchange(request, request->next)->served.store(true, std::memory_order_release);
      }
      std::this_thread::yield();
    }
    return mine.answer;
  }
  std::atomic<Request*> waiting{nullptr};
  std::mutex mutex;
  int count = 0;
};

/// A ticket lock that draws with a wide update, and hands over with a narrow store.
struct MixedTicket {
  int inc() {
    auto* serving = reinterpret_cast<std::uint32_t*>(&word);
    const auto mine = __atomic_fetch_add(&word, std::uint64_t{1} << 32, __ATOMIC_RELAXED) >> 32;
    while (static_cast<std::uint32_t>(__atomic_load_n(&word, __ATOMIC_ACQUIRE)) != mine)
      std::this_thread::yield();
    const int before = count++;
    __atomic_store_n(serving, static_cast<std::uint32_t>(mine + 1), __ATOMIC_RELEASE);
    return before;
  }
  std::uint64_t word = 0;
  int count = 0;
};

/// An optimizer would load both halves before it knows which is wanted.
struct TwoHalves {
  int inc() {
    const int before = count++;
    const std::lock_guard lock(locks.at(before % 2 == 0 ? 0 : 1));
    const int seen = before % 2 == 0 ? even : odd;
    (before % 2 == 0 ? even : odd) = seen + 1;
    return before;
  }
  int even = 0;
  int odd = 0;
  std::array<std::mutex, 2> locks;
  std::atomic<int> count{0};
};

struct Unguarded {
  int inc() { return count++; }
  int count = 0;
};

template <class Object>
auto counter(const char* name) {
  return Counter<Object>(name).inc(&Object::inc);
}

using AtomicInt = std::atomic<int>;

const std::array<Scenario, 14> scenarios{
    mailbox<Copied>("broken-memcpy").violates(race_free),
    mailbox<Copied, true>("sound-memcpy").claims(race_free, weak_memory_safe),
    mailbox<Text>("broken-strings").violates(race_free),
    mailbox<Elsewhere<Mapped, int>>("broken-race-in-mmap").violates(race_free),
    mailbox<Elsewhere<Mapped, AtomicInt>>("broken-stale-in-mmap").violates(weak_memory_safe),
    mailbox<Elsewhere<Mapped, int>, true>("sound-mmap").claims(race_free),
    mailbox<Elsewhere<Aligned, AtomicInt>>("broken-stale-in-memalign").violates(weak_memory_safe),
    mailbox<Elsewhere<Polymorphic, int>>("broken-race-in-pmr").violates(race_free),
    mailbox<Elsewhere<Polymorphic, AtomicInt>>("broken-stale-in-pmr").violates(weak_memory_safe),
    counter<Combining<false>>("broken-race-on-stack").violates(race_free),
    counter<Combining<true>>("sound-stack").claims(race_free, weak_memory_safe),
    counter<MixedTicket>("sound-mixed-sizes").claims(race_free, weak_memory_safe),
    counter<TwoHalves>("sound-adjacent-loads").claims(race_free),
    counter<Unguarded>("broken-no-atomics").violates(race_free, linearizable),
};

}  // namespace

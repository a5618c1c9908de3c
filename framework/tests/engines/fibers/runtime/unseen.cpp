// Subjects that synchronize where the hooks cannot see, for the tests in tests/cli.
#include <array>
#include <atomic>
#include <jostle/jostle.hpp>
#include <mutex>

#include "precompiled_lock.hpp"

using namespace jostle;

namespace {

struct ByName {
  void lock() { precompiled::acquire(held); }
  void unlock() { precompiled::release(held); }
  std::atomic<bool> held{false};
};

struct ByPointer {
  void lock() { inner->lock(); }
  void unlock() { inner->unlock(); }
  std::unique_ptr<precompiled::Lock> inner = precompiled::make_lock();
};

struct ByAssembly {
#if defined(__x86_64__)
  static inline int static_word = 0;

  static int swap_in_one(int& word) {
    int before = 1;
    // This operand is relative to the instruction, which is run from another place.
    asm volatile("lock addl $1, %0" : "+m"(static_word));
    asm volatile("xchg %0, %1" : "+r"(before), "+m"(word) : : "memory");
    return before;
  }
#else
  static int swap_in_one(int& word) {
    int before = 0;
    int has_failed = 0;
    asm volatile("1: ldaxr %w0, %2; stxr %w1, %w3, %2; cbnz %w1, 1b"
                 : "=&r"(before), "=&r"(has_failed), "+Q"(word)
                 : "r"(1)
                 : "memory");
    return before;
  }
#endif
  void lock() {
    while (swap_in_one(held) != 0) continue;
  }
  void unlock() {
    asm volatile("" : : : "memory");
    static_cast<volatile int&>(held) = 0;
  }
  int held = 0;
};

/// The atomic keeps the engine from calling the whole subject blind.
template <class Lock, bool AlsoRaces = false>
struct Guarded {
  int inc() {
    calls.fetch_add(1, std::memory_order_relaxed);
    if (AlsoRaces) ++unguarded;
    const std::lock_guard guard(lock);
    return count++;
  }
  Lock lock;
  std::atomic<int> calls{0};
  int count = 0;
  int unguarded = 0;
};

struct GivesAway {
  GivesAway() { precompiled::adopt(new int); }
  int inc() { return count++; }
  std::atomic<int> count{0};
};

/// Its reads may be stale, whatever the allocator is assumed to order.
struct AllocatingRegister {
  void write(int value) {
    scalable_allocation_command();
    word.store(value, std::memory_order_release);
  }
  int read() const {
    scalable_allocation_command();
    return word.load(std::memory_order_acquire);
  }
  std::atomic<int> word{0};
};

template <class Object>
auto counter(const char* name) {
  return Counter<Object>(name).inc(&Object::inc);
}

const std::array<Scenario, 8> scenarios{
    counter<Guarded<ByName>>("by-name"),
    counter<Guarded<ByPointer>>("by-pointer"),
    counter<Guarded<ByAssembly>>("by-assembly"),
    counter<Guarded<ByName, true>>("race-beside-call"),
    counter<Guarded<ByAssembly, true>>("race-beside-assembly"),
    counter<Guarded<std::mutex>>("all-seen"),
    counter<GivesAway>("gives-away"),
    Register<AllocatingRegister>("allocates")
        .write(&AllocatingRegister::write)
        .read(&AllocatingRegister::read),
};

}  // namespace

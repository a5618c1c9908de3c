// The entry points that -fsanitize=thread calls in place of each atomic operation.
#include <cstdint>
#include <cstring>

#include "intercept/order_hook.hpp"
#include "intercept/real_functions.hpp"

namespace jostle {
namespace {

/// GCC passes hints in the high bits.
std::memory_order order_of(int order) { return static_cast<std::memory_order>(order & 0xff); }

/// With the orders that it is to run under.
[[gnu::always_inline]] inline Atomic atomic_at(AtomicKind kind, const volatile void* address,
                                               std::size_t size, int order) {
  Atomic atomic{const_cast<volatile void*>(address), JOSTLE_CALLER, static_cast<std::uint8_t>(size),
                order_of(order)};
  if (order_hook != nullptr && kind != AtomicKind::cas) [[unlikely]]
    atomic.order = order_hook->change(kind, address, atomic.pc, {atomic.order}).order;
  return atomic;
}

template <class T>
bool compare_exchange(Atomic atomic, T& expected, T desired, int on_failure, bool weak) {
  MemoryOrders orders{atomic.order, order_of(on_failure)};
  if (order_hook != nullptr) [[unlikely]] {
    orders = order_hook->change(AtomicKind::cas, atomic.address, atomic.pc, orders);
    atomic.order = orders.order;
  }
  Word seen = expected;
  if (this_thread.interceptor->compare_exchange(atomic, seen, desired, orders.on_failure, weak))
    return true;
  expected = static_cast<T>(seen);
  return false;
}

using Bits8 = std::uint8_t;
using Bits16 = std::uint16_t;
using Bits32 = std::uint32_t;
using Bits64 = std::uint64_t;
using Bits128 = Word;

/// Whether it has the size and the alignment of an integer.
bool is_word(std::size_t size, volatile void* at) {
  return size != 0 && size <= sizeof(Word) && (size & (size - 1)) == 0 &&
         reinterpret_cast<std::uintptr_t>(at) % size == 0;
}

Word word_at(const void* bytes, std::size_t size) {
  Word word = 0;
  std::memcpy(&word, bytes, size);
  return word;
}

void put_word(void* bytes, std::size_t size, Word word) { std::memcpy(bytes, &word, size); }

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses)
#define JOSTLE_UPDATE(n, name, how)                                                   \
  Bits##n __tsan_atomic##n##_##name(volatile Bits##n* at, Bits##n value, int order) { \
    return static_cast<Bits##n>(this_thread.interceptor->update(                      \
        atomic_at(AtomicKind::update, at, n / 8, order), how, value));                \
  }

#define JOSTLE_CAS(n, name, weak)                                                              \
  int __tsan_atomic##n##_compare_exchange_##name(volatile Bits##n* at, Bits##n* expected,      \
                                                 Bits##n desired, int order, int on_failure) { \
    return compare_exchange(atomic_at(AtomicKind::cas, at, n / 8, order), *expected, desired,  \
                            on_failure, weak);                                                 \
  }

#define JOSTLE_ATOMICS(n)                                                                         \
  Bits##n __tsan_atomic##n##_load(const volatile Bits##n* at, int order) {                        \
    return static_cast<Bits##n>(                                                                  \
        this_thread.interceptor->load(atomic_at(AtomicKind::load, at, n / 8, order)));            \
  }                                                                                               \
  void __tsan_atomic##n##_store(volatile Bits##n* at, Bits##n value, int order) {                 \
    this_thread.interceptor->store(atomic_at(AtomicKind::store, at, n / 8, order), value);        \
  }                                                                                               \
  Bits##n __tsan_atomic##n##_compare_exchange_val(volatile Bits##n* at, Bits##n expected,         \
                                                  Bits##n desired, int order, int on_failure) {   \
    compare_exchange(atomic_at(AtomicKind::cas, at, n / 8, order), expected, desired, on_failure, \
                     false);                                                                      \
    return expected;                                                                              \
  }                                                                                               \
  JOSTLE_CAS(n, strong, false)                                                                    \
  JOSTLE_CAS(n, weak, true)                                                                       \
  JOSTLE_UPDATE(n, exchange, Update::exchange)                                                    \
  JOSTLE_UPDATE(n, fetch_add, Update::add)                                                        \
  JOSTLE_UPDATE(n, fetch_sub, Update::subtract)                                                   \
  JOSTLE_UPDATE(n, fetch_and, Update::bit_and)                                                    \
  JOSTLE_UPDATE(n, fetch_or, Update::bit_or)                                                      \
  JOSTLE_UPDATE(n, fetch_xor, Update::bit_xor)                                                    \
  JOSTLE_UPDATE(n, fetch_nand, Update::nand)

extern "C" {
JOSTLE_ATOMICS(8)
JOSTLE_ATOMICS(16)
JOSTLE_ATOMICS(32)
JOSTLE_ATOMICS(64)
JOSTLE_ATOMICS(128)

void __tsan_atomic_signal_fence(int /*order*/) {}

void __tsan_atomic_thread_fence(int order) {
  const Atomic fence = atomic_at(AtomicKind::fence, nullptr, 0, order);
  this_thread.interceptor->fence(fence.order, fence.pc);
}

// Compilers send some atomics to libatomic's functions for any size, and cmake/redirects.txt sends
// those here. For what is no word, libatomic takes a mutex, which the engine sees.
void any_load(std::size_t, volatile void*, void*, int) asm("__atomic_load");
void any_store(std::size_t, volatile void*, void*, int) asm("__atomic_store");
void any_exchange(std::size_t, volatile void*, void*, void*, int) asm("__atomic_exchange");
bool any_cas(std::size_t, volatile void*, void*, void*, int, int) asm("__atomic_compare_exchange");
}

namespace {

/// libatomic takes no mutex for a small object that lies within a word, so the step is made here.
template <class Operation>
[[gnu::always_inline]] inline auto as_one_step(volatile void* place, std::size_t size,
                                               const Operation& operation) {
  const std::uintptr_t offset = reinterpret_cast<std::uintptr_t>(place) % sizeof(Word);
  if (Simulator* simulator = this_thread.simulator; simulator && offset + size <= sizeof(Word)) {
    const void* object = const_cast<void*>(place);
    simulator->await_turn(StepKind::lock, object, size, JOSTLE_CALLER, TurnPurpose::other);
    simulator->tried_to_acquire(object, true, JOSTLE_CALLER);
    simulator->released(object, JOSTLE_CALLER);
  }
  return operation();
}

}  // namespace

extern "C" {
void jostle_atomic_load(std::size_t size, volatile void* at, void* seen, int order) {
  if (!is_word(size, at)) return as_one_step(at, size, [&] { any_load(size, at, seen, order); });
  put_word(seen, size, this_thread.interceptor->load(atomic_at(AtomicKind::load, at, size, order)));
}

void jostle_atomic_store(std::size_t size, volatile void* at, void* value, int order) {
  if (!is_word(size, at)) return as_one_step(at, size, [&] { any_store(size, at, value, order); });
  this_thread.interceptor->store(atomic_at(AtomicKind::store, at, size, order),
                                 word_at(value, size));
}

void jostle_atomic_exchange(std::size_t size, volatile void* at, void* value, void* seen,
                            int order) {
  if (!is_word(size, at))
    return as_one_step(at, size, [&] { any_exchange(size, at, value, seen, order); });
  put_word(seen, size,
           this_thread.interceptor->update(atomic_at(AtomicKind::update, at, size, order),
                                           Update::exchange, word_at(value, size)));
}

bool jostle_atomic_compare_exchange(std::size_t size, volatile void* at, void* expected,
                                    void* desired, int order, int on_failure) {
  if (!is_word(size, at))
    return as_one_step(at, size,
                       [&] { return any_cas(size, at, expected, desired, order, on_failure); });
  Word seen = word_at(expected, size);
  if (compare_exchange(atomic_at(AtomicKind::cas, at, size, order), seen, word_at(desired, size),
                       on_failure, false))
    return true;
  put_word(expected, size, seen);
  return false;
}
}
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)

}  // namespace jostle

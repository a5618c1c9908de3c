// The entry points that -fsanitize=thread calls in place of each atomic operation. On a fiber each
// is a step. On a real thread it is the real operation, perhaps after a pause.
#include <cstdint>
#include <cstring>

#include "fibers/runtime.hpp"
#include "hooks/this_thread.hpp"
#include "threads/clock.hpp"

#ifdef __clang__
// Atomics of 16 bytes go through libatomic, as the subject's own would.
#pragma clang diagnostic ignored "-Watomic-alignment"
#endif

namespace jostle {

constinit thread_local ThisThread this_thread;

namespace {

/// Holds the thread up at about one step in eight, for long enough that another gets ahead.
void pause_at_random() {
  if (this_thread.pauses == 0) return;
  const std::uint64_t dice = mix(++this_thread.pauses);
  if (dice % 8 != 0) return;
  const std::uint64_t longest = (dice >> 3) % 8 == 0 ? 512 : 32;
  for (std::uint64_t spins = (dice >> 8) % longest; spins > 0; --spins) relax();
}

/// GCC passes hints in the high bits.
std::memory_order order_of(int order) { return static_cast<std::memory_order>(order & 0xff); }

Step step_of(StepKind kind, const Atomic& atomic, Word value, Word other = 0) {
  Step step{kind, static_cast<std::uint8_t>(atomic.order), atomic.size};
  step.address = reinterpret_cast<std::uintptr_t>(atomic.address);
  step.value = static_cast<std::uint64_t>(value);
  step.other = static_cast<std::uint64_t>(other);
  return step;
}

void note_effect(Runtime& runtime, const Atomic& atomic, bool changes) {
  if (changes) {
    runtime.scheduler().changed();
  } else {
    runtime.scheduler().looked(atomic.address, atomic.pc);
  }
}

template <class T>
T hooked_load(const volatile T* address, int order, const void* pc) {
  Runtime* runtime = this_thread.runtime;
  if (runtime == nullptr) {
    pause_at_random();
    return __atomic_load_n(address, __ATOMIC_SEQ_CST);
  }
  const Atomic atomic{address, sizeof(T), order_of(order), pc};
  runtime->before(StepKind::load, pc);
  const T latest = *address;
  MemoryModel::Loaded loaded{latest, false, 0};
  if (MemoryModel* memory = runtime->memory()) loaded = memory->load(atomic, latest, true);
  if (runtime->is_tracing()) {
    Step step = step_of(StepKind::load, atomic, loaded.value, latest);
    step.weak = loaded.stale && loaded.value != latest;
    step.writer = loaded.latest_writer;
    runtime->trace(step, pc);
  }
  if (!loaded.stale) note_effect(*runtime, atomic, false);
  return static_cast<T>(loaded.value);
}

template <class T>
void hooked_store(volatile T* address, T value, int order, const void* pc) {
  Runtime* runtime = this_thread.runtime;
  if (runtime == nullptr) {
    pause_at_random();
    // A store that the subject left weaker than seq_cst may still wait in the store buffer.
    if (order_of(order) == std::memory_order_seq_cst)
      return __atomic_store_n(address, value, __ATOMIC_SEQ_CST);
    return __atomic_store_n(address, value, __ATOMIC_RELEASE);
  }
  const Atomic atomic{address, sizeof(T), order_of(order), pc};
  runtime->before(StepKind::store, pc);
  const T old = *address;
  *address = value;
  if (MemoryModel* memory = runtime->memory()) memory->store(atomic, old, value);
  if (runtime->is_tracing()) runtime->trace(step_of(StepKind::store, atomic, value), pc);
  note_effect(*runtime, atomic, old != value);
}

template <class T>
void write_update(Runtime& runtime, const Atomic& atomic, volatile T* address, T old, T value) {
  *address = value;
  if (MemoryModel* memory = runtime.memory()) memory->update(atomic, old, value);
  if (runtime.is_tracing()) runtime.trace(step_of(StepKind::update, atomic, old, value), atomic.pc);
  if (old != value) runtime.may_take_effect();
  note_effect(runtime, atomic, old != value);
}

template <class T, class Really, class Change>
T hooked_update(volatile T* address, int order, const void* pc, Really really, Change change) {
  Runtime* runtime = this_thread.runtime;
  if (runtime == nullptr) {
    pause_at_random();
    return really();
  }
  runtime->before(StepKind::update, pc);
  const T old = *address;
  write_update(*runtime, {address, sizeof(T), order_of(order), pc}, address, old,
               static_cast<T>(change(old)));
  return old;
}

template <class T>
bool hooked_cas(volatile T* address, T* expected, T desired, std::array<int, 2> orders, bool weak,
                const void* pc) {
  Runtime* runtime = this_thread.runtime;
  if (runtime == nullptr) {
    pause_at_random();
    return __atomic_compare_exchange_n(address, expected, desired, false, __ATOMIC_SEQ_CST,
                                       __ATOMIC_SEQ_CST);
  }
  runtime->before(StepKind::update, pc);
  const T old = *address;
  MemoryModel* memory = runtime->memory();
  if (old == *expected && !(weak && memory != nullptr && memory->fails_spuriously())) {
    write_update(*runtime, {address, sizeof(T), order_of(orders[0]), pc}, address, old, desired);
    return true;
  }
  const Atomic atomic{address, sizeof(T), order_of(orders[1]), pc};
  if (memory != nullptr) memory->load(atomic, old, false);
  if (runtime->is_tracing()) {
    Step step = step_of(StepKind::failed_cas, atomic, old, *expected);
    step.weak = old == *expected;
    runtime->trace(step, pc);
  }
  *expected = old;
  note_effect(*runtime, atomic, false);
  return false;
}

using Bits8 = std::uint8_t;
using Bits16 = std::uint16_t;
using Bits32 = std::uint32_t;
using Bits64 = std::uint64_t;
using Bits128 = Word;

/// Null unless it has the size and the alignment of one.
volatile Word* as_word(std::size_t size, volatile void* at) {
  const bool fits =
      size == sizeof(Word) && reinterpret_cast<std::uintptr_t>(at) % sizeof(Word) == 0;
  return fits ? static_cast<volatile Word*>(at) : nullptr;
}

Word word_at(const void* bytes) {
  Word word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

void put_word(void* bytes, Word word) { std::memcpy(bytes, &word, sizeof word); }

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses)
#define JOSTLE_CALLER __builtin_return_address(0)

#define JOSTLE_UPDATE(n, name, builtin, result)                                         \
  Bits##n __tsan_atomic##n##_##name(volatile Bits##n* at, Bits##n value, int order) {   \
    return hooked_update(                                                               \
        at, order, JOSTLE_CALLER, [=] { return builtin(at, value, __ATOMIC_SEQ_CST); }, \
        [=]([[maybe_unused]] Bits##n old) { return result; });                          \
  }

#define JOSTLE_CAS(n, name, weak)                                                               \
  int __tsan_atomic##n##_compare_exchange_##name(volatile Bits##n* at, Bits##n* expected,       \
                                                 Bits##n desired, int order, int on_failure) {  \
    return hooked_cas(at, expected, desired, {order, on_failure}, weak, JOSTLE_CALLER) ? 1 : 0; \
  }

#define JOSTLE_ATOMICS(n)                                                                       \
  Bits##n __tsan_atomic##n##_load(const volatile Bits##n* at, int order) {                      \
    return hooked_load(at, order, JOSTLE_CALLER);                                               \
  }                                                                                             \
  void __tsan_atomic##n##_store(volatile Bits##n* at, Bits##n value, int order) {               \
    hooked_store(at, value, order, JOSTLE_CALLER);                                              \
  }                                                                                             \
  Bits##n __tsan_atomic##n##_compare_exchange_val(volatile Bits##n* at, Bits##n expected,       \
                                                  Bits##n desired, int order, int on_failure) { \
    hooked_cas(at, &expected, desired, {order, on_failure}, false, JOSTLE_CALLER);              \
    return expected;                                                                            \
  }                                                                                             \
  JOSTLE_CAS(n, strong, false)                                                                  \
  JOSTLE_CAS(n, weak, true)                                                                     \
  JOSTLE_UPDATE(n, exchange, __atomic_exchange_n, value)                                        \
  JOSTLE_UPDATE(n, fetch_add, __atomic_fetch_add, old + value)                                  \
  JOSTLE_UPDATE(n, fetch_sub, __atomic_fetch_sub, old - value)                                  \
  JOSTLE_UPDATE(n, fetch_and, __atomic_fetch_and, (old & value))                                \
  JOSTLE_UPDATE(n, fetch_or, __atomic_fetch_or, old | value)                                    \
  JOSTLE_UPDATE(n, fetch_xor, __atomic_fetch_xor, old ^ value)                                  \
  JOSTLE_UPDATE(n, fetch_nand, __atomic_fetch_nand, ~(old & value))

extern "C" {
JOSTLE_ATOMICS(8)
JOSTLE_ATOMICS(16)
JOSTLE_ATOMICS(32)
JOSTLE_ATOMICS(64)
JOSTLE_ATOMICS(128)

void __tsan_atomic_signal_fence(int /*order*/) {}

void __tsan_atomic_thread_fence(int order) {
  Runtime* runtime = this_thread.runtime;
  if (runtime == nullptr) {
    // Whatever the subject's fence orders.
    return order_of(order) == std::memory_order_seq_cst
               ? std::atomic_thread_fence(std::memory_order_seq_cst)
               : std::atomic_thread_fence(std::memory_order_acq_rel);
  }
  // Under sequential consistency a fence does nothing, and is no step.
  MemoryModel* memory = runtime->memory();
  if (memory == nullptr) return;
  runtime->before(StepKind::fence, JOSTLE_CALLER);
  memory->fence(order_of(order));
  if (runtime->is_tracing())
    runtime->trace({StepKind::fence, static_cast<std::uint8_t>(order)}, JOSTLE_CALLER);
}

// Clang sends atomics of 16 bytes to libatomic's functions for any size, and cmake/redirects.txt
// sends those here. For other sizes libatomic takes a mutex, which the hooks see.
void any_load(std::size_t, volatile void*, void*, int) asm("__atomic_load");
void any_store(std::size_t, volatile void*, void*, int) asm("__atomic_store");
void any_exchange(std::size_t, volatile void*, void*, void*, int) asm("__atomic_exchange");
bool any_cas(std::size_t, volatile void*, void*, void*, int, int) asm("__atomic_compare_exchange");

void jostle_atomic_load(std::size_t size, volatile void* place, void* seen, int order) {
  volatile Word* at = as_word(size, place);
  if (at == nullptr) return any_load(size, place, seen, order);
  put_word(seen, hooked_load(at, order, JOSTLE_CALLER));
}

void jostle_atomic_store(std::size_t size, volatile void* place, void* value, int order) {
  volatile Word* at = as_word(size, place);
  if (at == nullptr) return any_store(size, place, value, order);
  hooked_store(at, word_at(value), order, JOSTLE_CALLER);
}

void jostle_atomic_exchange(std::size_t size, volatile void* place, void* value, void* seen,
                            int order) {
  volatile Word* at = as_word(size, place);
  if (at == nullptr) return any_exchange(size, place, value, seen, order);
  const Word word = word_at(value);
  put_word(seen, hooked_update(
                     at, order, JOSTLE_CALLER,
                     [=] { return __atomic_exchange_n(at, word, __ATOMIC_SEQ_CST); },
                     [=](Word /*old*/) { return word; }));
}

bool jostle_atomic_compare_exchange(std::size_t size, volatile void* place, void* expected,
                                    void* desired, int order, int on_failure) {
  volatile Word* at = as_word(size, place);
  if (at == nullptr) return any_cas(size, place, expected, desired, order, on_failure);
  Word seen = word_at(expected);
  if (hooked_cas(at, &seen, word_at(desired), {order, on_failure}, false, JOSTLE_CALLER))
    return true;
  put_word(expected, seen);
  return false;
}
}
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)

}  // namespace jostle

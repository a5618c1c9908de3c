// The entry points that -fsanitize=thread calls in place of each atomic operation.
#include "engines/fibers/primitives/atomics.hpp"

#include <cstring>

#include "engines/fibers/primitives/order_table.hpp"
#include "engines/threads/random_pauses.hpp"
#include "intercept/stand_in.hpp"

#ifdef __clang__
// Atomics of 16 bytes go through libatomic, as the subject's own would.
#pragma clang diagnostic ignored "-Watomic-alignment"
#endif

namespace jostle {
namespace {

/// GCC passes hints in the high bits.
std::memory_order order_of(int order) { return static_cast<std::memory_order>(order & 0xff); }

/// Each is seq_cst, which gives whatever order the subject asked for. Only a store that it left
/// weaker may still wait in the store buffer.
Effect perform_really(const Atomic& atomic) {
  if (this_thread.pauses != nullptr) this_thread.pauses->before_access();
  return atomic.with_type([&]<class T>(volatile T* at) -> Effect {
    const auto operand = static_cast<T>(atomic.operand);
    if (atomic.kind == AtomicKind::load) return {__atomic_load_n(at, __ATOMIC_SEQ_CST)};
    if (atomic.kind == AtomicKind::store) {
      atomic.order == std::memory_order_seq_cst ? __atomic_store_n(at, operand, __ATOMIC_SEQ_CST)
                                                : __atomic_store_n(at, operand, __ATOMIC_RELEASE);
      return {};
    }
    const bool is_cas = atomic.kind == AtomicKind::cas;
    // Relaxed: it is only a guess for the CAS.
    T old = is_cas ? static_cast<T>(atomic.expected) : __atomic_load_n(at, __ATOMIC_RELAXED);
    while (!__atomic_compare_exchange_n(at, &old, apply(atomic.update, old, operand), false,
                                        __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)) {
      if (is_cas) return {old};
    }
    return {.old = old, .has_written = true};
  });
}

[[gnu::noinline]] Effect perform_anywhere(Atomic&& atomic) {
  Simulator* simulator = this_thread.simulator;
  if (simulator == nullptr) return perform_really(atomic);
  Steps& steps = simulator->steps;
  if (steps.orders != nullptr) steps.orders->change(atomic, steps);
  if (atomic.kind == AtomicKind::fence) return steps.fence(atomic.order, atomic.pc), Effect();
  return perform(steps, atomic);
}

/// What a hook needs of an Effect.
template <class T>
struct Found {
  T old;
  bool has_written;
};

/// On the quick path the operation is never put together in memory.
template <AtomicKind Kind, class T>
[[gnu::always_inline]] inline Found<T> on_word(const volatile T* at, int order, T operand = 0,
                                               Update update = Update::exchange, T expected = 0,
                                               int on_failure = 0,
                                               CasStrength strength = CasStrength::strong,
                                               const void* expected_at = nullptr) {
  const void* pc = JOSTLE_CALLER;
  const auto atomic = [&]() __attribute__((always_inline)) {
    return Atomic{
        Kind,   sizeof(T), const_cast<volatile T*>(at), pc,       order_of(order), operand,
        update, expected,  order_of(on_failure),        strength, expected_at};
  };
  if (Simulator* simulator = this_thread.simulator) [[likely]] {
    if (SequentialModel* model = simulator->steps.model_if_unwatched()) [[likely]] {
      const Effect effect = perform_unwatched(simulator->steps, *model, atomic());
      return {static_cast<T>(effect.old), effect.has_written};
    }
  }
  const Effect effect = perform_anywhere(atomic());
  return {static_cast<T>(effect.old), effect.has_written};
}

template <class T>
[[gnu::always_inline]] inline bool compare_exchange(volatile T* at, T& expected, T desired,
                                                    int order, int on_failure,
                                                    CasStrength strength) {
  const Found<T> found = on_word<AtomicKind::cas>(at, order, desired, Update::exchange, expected,
                                                  on_failure, strength, &expected);
  if (!found.has_written) expected = found.old;
  return found.has_written;
}

using Bits8 = std::uint8_t;
using Bits16 = std::uint16_t;
using Bits32 = std::uint32_t;
using Bits64 = std::uint64_t;
using Bits128 = Word;

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses)
#define JOSTLE_UPDATE(n, name, how)                                                   \
  Bits##n __tsan_atomic##n##_##name(volatile Bits##n* at, Bits##n value, int order) { \
    return on_word<AtomicKind::update>(at, order, value, how).old;                    \
  }

#define JOSTLE_CAS(n, strength)                                                                    \
  int __tsan_atomic##n##_compare_exchange_##strength(volatile Bits##n* at, Bits##n* expected,      \
                                                     Bits##n desired, int order, int on_failure) { \
    return compare_exchange(at, *expected, desired, order, on_failure, CasStrength::strength);     \
  }

#define JOSTLE_ATOMICS(n)                                                                       \
  Bits##n __tsan_atomic##n##_load(const volatile Bits##n* at, int order) {                      \
    return on_word<AtomicKind::load>(at, order).old;                                            \
  }                                                                                             \
  void __tsan_atomic##n##_store(volatile Bits##n* at, Bits##n value, int order) {               \
    on_word<AtomicKind::store>(at, order, value);                                               \
  }                                                                                             \
  Bits##n __tsan_atomic##n##_compare_exchange_val(volatile Bits##n* at, Bits##n expected,       \
                                                  Bits##n desired, int order, int on_failure) { \
    compare_exchange(at, expected, desired, order, on_failure, CasStrength::strong);            \
    return expected;                                                                            \
  }                                                                                             \
  JOSTLE_CAS(n, strong)                                                                         \
  JOSTLE_CAS(n, weak)                                                                           \
  JOSTLE_UPDATE(n, exchange, Update::exchange)                                                  \
  JOSTLE_UPDATE(n, fetch_add, Update::add)                                                      \
  JOSTLE_UPDATE(n, fetch_sub, Update::subtract)                                                 \
  JOSTLE_UPDATE(n, fetch_and, Update::bit_and)                                                  \
  JOSTLE_UPDATE(n, fetch_or, Update::bit_or)                                                    \
  JOSTLE_UPDATE(n, fetch_xor, Update::bit_xor)                                                  \
  JOSTLE_UPDATE(n, fetch_nand, Update::nand)

extern "C" {

JOSTLE_ATOMICS(8)
JOSTLE_ATOMICS(16)
JOSTLE_ATOMICS(32)
JOSTLE_ATOMICS(64)
JOSTLE_ATOMICS(128)

void __tsan_atomic_signal_fence(int /*order*/) {}

void __tsan_atomic_thread_fence(int order) {
  if (this_thread.simulator != nullptr)
    return void(perform_anywhere({AtomicKind::fence, 0, nullptr, JOSTLE_CALLER, order_of(order)}));
  // Each orders at least what the subject's does.
  if (order_of(order) == std::memory_order_seq_cst)
    return std::atomic_thread_fence(std::memory_order_seq_cst);
  std::atomic_thread_fence(std::memory_order_acq_rel);
}

// Compilers send some atomics to libatomic's functions for any size, and cmake/redirects.txt sends
// those here. For what is no word, libatomic takes a mutex, which the engine sees.
void any_load(std::size_t, volatile void*, void*, int) asm("__atomic_load");
void any_store(std::size_t, volatile void*, void*, int) asm("__atomic_store");
void any_exchange(std::size_t, volatile void*, void*, void*, int) asm("__atomic_exchange");
bool any_cas(std::size_t, volatile void*, void*, void*, int, int) asm("__atomic_compare_exchange");
}

namespace {

/// Whether it has the size and the alignment of an integer. If not, libatomic is to do the work.
/// That takes no mutex for a small object that lies within a word, so the step is made here.
[[gnu::always_inline]] inline bool take_as_word(std::size_t size, volatile void* at) {
  const auto address = reinterpret_cast<std::uintptr_t>(at);
  if (size <= sizeof(Word) && std::has_single_bit(size) && address % size == 0) return true;
  if (this_thread.simulator != nullptr && address % sizeof(Word) + size <= sizeof(Word)) {
    const auto object = simulated<Waitable>(at);
    object.await_turn(StepKind::lock, TurnPurpose::ordered);
    object.note_acquired();
    object.release();
  }
  return false;
}

/// Null values are not used. What it found goes to `seen`, unless a CAS succeeded.
[[gnu::always_inline]] inline bool on_bytes(AtomicKind kind, std::size_t size, volatile void* at,
                                            const void* value, void* seen, int order,
                                            int on_failure = 0) {
  Atomic atomic{kind, static_cast<std::uint8_t>(size), at, JOSTLE_CALLER, order_of(order)};
  atomic.on_failure = order_of(on_failure);
  if (value != nullptr) std::memcpy(&atomic.operand, value, size);
  if (kind == AtomicKind::cas) std::memcpy(&atomic.expected, atomic.expected_at = seen, size);
  const Effect effect = perform_anywhere(Atomic(atomic));
  if (seen != nullptr && !(kind == AtomicKind::cas && effect.has_written))
    std::memcpy(seen, &effect.old, size);
  return effect.has_written;
}

}  // namespace

extern "C" {

void jostle_atomic_load(std::size_t size, volatile void* at, void* seen, int order) {
  if (!take_as_word(size, at)) return any_load(size, at, seen, order);
  on_bytes(AtomicKind::load, size, at, nullptr, seen, order);
}

void jostle_atomic_store(std::size_t size, volatile void* at, void* value, int order) {
  if (!take_as_word(size, at)) return any_store(size, at, value, order);
  on_bytes(AtomicKind::store, size, at, value, nullptr, order);
}

void jostle_atomic_exchange(std::size_t size, volatile void* at, void* value, void* seen,
                            int order) {
  if (!take_as_word(size, at)) return any_exchange(size, at, value, seen, order);
  on_bytes(AtomicKind::update, size, at, value, seen, order);
}

bool jostle_atomic_compare_exchange(std::size_t size, volatile void* at, void* expected,
                                    void* desired, int order, int on_failure) {
  if (!take_as_word(size, at)) return any_cas(size, at, expected, desired, order, on_failure);
  return on_bytes(AtomicKind::cas, size, at, desired, expected, order, on_failure);
}
}
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)

}  // namespace jostle

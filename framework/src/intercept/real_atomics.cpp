#include "intercept/real_atomics.hpp"

#include <type_traits>

#ifdef __clang__
// Atomics of 16 bytes go through libatomic, as the subject's own would.
#pragma clang diagnostic ignored "-Watomic-alignment"
#endif

namespace jostle {

constinit RealAtomics real_atomics;
constinit thread_local ThisThread this_thread{&real_atomics, nullptr};

// Each is seq_cst, which gives whatever order the subject asked for.

Word RealAtomics::load(const Atomic& atomic) {
  before_access();
  return with_typed_address(atomic,
                            [](auto* at) -> Word { return __atomic_load_n(at, __ATOMIC_SEQ_CST); });
}

void RealAtomics::store(const Atomic& atomic, Word value) {
  before_access();
  with_typed_address(atomic, [&]<class T>(volatile T* at) {
    // A store that the subject left weaker than seq_cst may still wait in the store buffer.
    if (atomic.order == std::memory_order_seq_cst)
      return __atomic_store_n(at, static_cast<T>(value), __ATOMIC_SEQ_CST);
    __atomic_store_n(at, static_cast<T>(value), __ATOMIC_RELEASE);
  });
}

Word RealAtomics::update(const Atomic& atomic, Update update, Word operand) {
  before_access();
  return with_typed_address(atomic, [&]<class T>(volatile T* at) -> Word {
    T old = __atomic_load_n(at, __ATOMIC_RELAXED);
    while (!__atomic_compare_exchange_n(at, &old, static_cast<T>(apply(update, old, operand)),
                                        false, __ATOMIC_SEQ_CST, __ATOMIC_RELAXED))
      continue;
    return old;
  });
}

bool RealAtomics::compare_exchange(const Atomic& atomic, Word& expected, Word desired,
                                   std::memory_order /*on_failure*/, bool /*weak*/) {
  before_access();
  return with_typed_address(atomic, [&]<class T>(volatile T* at) {
    T seen = static_cast<T>(expected);
    const bool wrote = __atomic_compare_exchange_n(at, &seen, static_cast<T>(desired), false,
                                                   __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
    expected = seen;
    return wrote;
  });
}

void RealAtomics::fence(std::memory_order order, const void* /*pc*/) {
  if (order == std::memory_order_seq_cst) return std::atomic_thread_fence(order);
  std::atomic_thread_fence(std::memory_order_acq_rel);
}

}  // namespace jostle

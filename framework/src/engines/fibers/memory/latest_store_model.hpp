#pragma once

#include "engines/fibers/memory/clock_model.hpp"

namespace jostle {

/// Each load reads the latest store, but only the memory orders say what happens before what. So it
/// finds races as ThreadSanitizer does, in a small part of the cautious model's memory.
class LatestStoreModel final : public ClockModel {
 public:
  using ClockModel::ClockModel;

  [[gnu::flatten]] Effect perform(const Atomic& atomic) override {
    // Atomics that share a word share a clock, which then only grows.
    const std::uintptr_t word = atomic.number() & -sizeof(std::uintptr_t);
    VectorClock& released = clock_of(reinterpret_cast<const void*>(word + 1));
    const Word old = atomic.in_memory();
    if (!atomic.writes_over(old)) {
      note_load(atomic, atomic.kind == AtomicKind::cas ? atomic.on_failure : atomic.order,
                released);
      return {old};
    }
    const Word value = atomic.value_after(old);
    atomic.put_in_memory(value);
    // An update continues the release sequence of the store that it reads.
    if (atomic.kind != AtomicKind::store)
      gain(atomic.order, released);
    else if (atomic.size == sizeof word)
      released.clear();
    note_store(atomic, atomic.order, released);
    return {old, value, true};
  }
};

}  // namespace jostle

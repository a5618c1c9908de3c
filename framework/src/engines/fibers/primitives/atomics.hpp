#pragma once

#include "engines/fibers/primitives/steps.hpp"

// Atomic operations, as steps.

namespace jostle {

constexpr StepKind step_kind_of(AtomicKind kind) {
  if (kind == AtomicKind::load) return StepKind::load;
  return kind == AtomicKind::store ? StepKind::store : StepKind::update;
}

/// Tells the scheduler and the watchers that every round has.
[[gnu::always_inline]] inline void note_effect(Steps& steps, const Atomic& atomic,
                                               const Effect& effect) {
  if (atomic.kind == AtomicKind::cas) {
    steps.sites.note(atomic.pc, effect.has_written ? SiteLog::cas_succeeded : SiteLog::cas_failed);
    if (!effect.has_written) steps.scheduler.self().spin.found = folded(effect.old);
  }
  if (effect.has_written && effect.old != effect.value) {
    steps.sites.note_write(atomic.pc, atomic.number(), static_cast<std::uint64_t>(effect.old),
                           static_cast<std::uint64_t>(effect.value));
    if (atomic.kind != AtomicKind::store) steps.calls.may_take_effect(steps.thread());
    steps.scheduler.note_store();
  } else if (!effect.is_stale) {
    steps.scheduler.note_read(atomic.address, atomic.pc);
  }
}

/// For a round that has `Steps::model_if_unwatched`.
[[gnu::always_inline]] inline Effect perform_unwatched(Steps& steps, SequentialModel& model,
                                                       const Atomic& atomic) {
  steps.begin_unwatched(step_kind_of(atomic.kind), atomic.pc, atomic.address);
  steps.touch(atomic.address, atomic.size, step_kind_of(atomic.kind), atomic.pc);
  const Effect effect = model.perform(atomic);
  note_effect(steps, atomic, effect);
  return effect;
}

/// For any round.
Effect perform(Steps& steps, const Atomic& atomic);

}  // namespace jostle

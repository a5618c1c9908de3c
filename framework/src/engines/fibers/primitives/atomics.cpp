#include "engines/fibers/primitives/atomics.hpp"

namespace jostle {
namespace {

bool is_weak(const Atomic& atomic, const Effect& effect) {
  const bool fails_spuriously =
      atomic.kind == AtomicKind::cas && !effect.has_written && effect.old == atomic.expected;
  return fails_spuriously ||
         (effect.is_stale && (effect.has_written || effect.old != effect.latest));
}

Step step_of(const Atomic& atomic, const Effect& effect) {
  const bool fails = atomic.kind == AtomicKind::cas && !effect.has_written;
  const Word missed = effect.is_stale ? effect.latest : effect.old;
  Step step{fails ? StepKind::failed_cas : step_kind_of(atomic.kind),
            static_cast<std::uint8_t>(fails ? atomic.on_failure : atomic.order), atomic.size};
  step.address = atomic.number();
  step.value =
      static_cast<std::uint64_t>(atomic.kind == AtomicKind::store ? effect.value : effect.old);
  step.other = static_cast<std::uint64_t>(fails                ? atomic.expected
                                          : effect.has_written ? effect.value
                                                               : missed);
  step.needs_cpp_model = is_weak(atomic, effect);
  step.writer = effect.latest_writer;
  return step;
}

}  // namespace

[[gnu::noinline]] Effect perform(Steps& steps, const Atomic& atomic) {
  MemoryModel& model = steps.model();
  if (atomic.kind == AtomicKind::load && model.lacks_fence(atomic))
    steps.fence(std::memory_order_seq_cst, atomic.pc);
  const StepKind kind = step_kind_of(atomic.kind);
  steps.begin(kind, atomic.pc, atomic.address);
  steps.touch(atomic.address, atomic.size, kind, atomic.pc);
  const Effect effect = model.perform(atomic);
  // It may have been freed while the thread waited for a store.
  steps.touch(atomic.address, atomic.size, kind, atomic.pc);
  if (is_weak(atomic, effect)) steps.note_weak_step();
  if (steps.tracer.is_on()) steps.tracer.add(step_of(atomic, effect), atomic.pc);
  note_effect(steps, atomic, effect);
  return effect;
}

}  // namespace jostle

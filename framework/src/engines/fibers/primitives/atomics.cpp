#include "engines/fibers/primitives/atomics.hpp"
#include <cstring>
#include "engines/common/subject_code.hpp"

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

void check_initialized(Steps& steps, const Atomic& atomic, const Effect& effect) {
  if (atomic.kind != AtomicKind::store &&
      steps.is_uninitialized(atomic.address, &effect.old, atomic.size))
    steps.crash("an atomic read of uninitialized memory", atomic.pc);
  // Any other value tells by itself that it was written, and leaves a stale read to be seen.
  if (effect.has_written &&
      std::memchr(&effect.value, Heap::fresh_word & 0xff, atomic.size) != nullptr)
    steps.unwritten.note_write(atomic.number(), atomic.size);
}

Effect take_step(Steps& steps, const Atomic& atomic) {
  MemoryModel& model = steps.model();
  const StepKind kind = step_kind_of(atomic.kind);
  steps.begin(kind, atomic.pc, atomic.address);
  steps.touch(atomic.address, atomic.size, kind, atomic.pc);
  const Effect effect = model.perform(atomic);
  // It may have been freed while the thread waited for a store.
  steps.touch(atomic.address, atomic.size, kind, atomic.pc);
  if (is_weak(atomic, effect)) steps.note_weak_step();
  if (steps.tracer.is_on()) steps.tracer.add(step_of(atomic, effect), atomic.pc);
  if (steps.mode().thorough) check_initialized(steps, atomic, effect);
  if (steps.observer != nullptr) steps.observer->note_atomic(atomic);
  note_effect(steps, atomic, effect);
  return effect;
}

/// libstdc++ 12 notifies only if it counts a waiter, and lacks the fence before that which would
/// make it safe. So a waiter is always counted, and the futex sees to the rest.
Effect use_waiter_table(Steps& steps, Atomic atomic, WaiterWord word) {
  if (atomic.kind == AtomicKind::load && word == WaiterWord::count) {
    steps.scheduler.self().is_notifying = true;
    return {1};
  }
  // Two notifiers are not to order each other.
  if (atomic.kind == AtomicKind::update) atomic.order = std::memory_order_release;
  return take_step(steps, atomic);
}

}  // namespace

[[gnu::noinline]] Effect perform(Steps& steps, const Atomic& atomic) {
  if (steps.mode().thorough || steps.mode().model == ModelChoice::exact) {
    if (const WaiterWord word = waiter_word_at(atomic.address); word != WaiterWord::none)
      return use_waiter_table(steps, atomic, word);
  }
  return take_step(steps, atomic);
}

}  // namespace jostle

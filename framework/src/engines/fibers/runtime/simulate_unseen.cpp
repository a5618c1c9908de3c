// Code without hooks: inline assembly, precompiled functions, and loops that reach no hook.
#include "engines/fibers/runtime/simulator.hpp"
#include "intercept/subject_code.hpp"

namespace jostle {

void FiberSimulator::call_import(Import& import, const void* first_argument, const void* pc) {
  const ForeignKind kind = foreign_code_.kind_of(import.function, import.symbol);
  import.is_ignored = kind == ForeignKind::harmless;
  call_foreign(kind, import.function, first_argument, pc);
}

void FiberSimulator::call_pointer(const void* function, const void* first_argument,
                                  const void* pc) {
  call_foreign(foreign_code_.kind_of(function, nullptr), function, first_argument, pc);
}

void FiberSimulator::call_foreign(ForeignKind kind, const void* function, const void* argument,
                                  const void* pc) {
  ++activity_;
  // Any addresses that the subject cannot have.
  const void* const allocators = &unseen_memory_;
  const void* const exceptions = &shares_exceptions_;
  const void* const waits = &foreign_code_;
  const auto synchronize_on = [&](const void* object) {
    if (!mode_.weak) return;
    model_.acquire(object);
    model_.release(object);
  };
  switch (kind) {
    case ForeignKind::harmless: return;
    case ForeignKind::blocking: {
      const OutsideSubject outside;
      cause_ = "calls " + foreign_code_.name_of(function) + ", for which fibers cannot stand in";
    }
      scheduler_.end(End::unsupported);
    case ForeignKind::reference_count: return synchronize_on(argument);
    case ForeignKind::library_wait:
      if (builds_graph())
        leave_graph("waits on an atomic through libc++, whose counts are not seen");
      return synchronize_on(waits);
    case ForeignKind::exception_pointer: shares_exceptions_ = true; [[fallthrough]];
    case ForeignKind::end_of_catch: return shares_exceptions_ ? synchronize_on(exceptions) : void();
    case ForeignKind::allocator:
      if (!unseen_memory_) unseen_memory_ = {function, pc, StepKind::free};
      return synchronize_on(allocators);
    case ForeignKind::unsynchronized:
    case ForeignKind::unseen:
      if (!unseen_memory_ || unseen_memory_->kind == StepKind::free)
        unseen_memory_ = {function, pc};
      if (kind == ForeignKind::unsynchronized) return;
      take_unseen_step({function, pc});
      activity_in_foreign_code_ = activity_;
  }
}

/// It is taken to synchronize with everything, so that a race that is found in spite of it is real.
void FiberSimulator::take_unseen_step(const UnseenUse& use) {
  before(StepKind::unseen, use.pc);
  if (const std::optional<std::uint16_t> method = scheduler_.self().method) {
    std::optional<UnseenUse>& first = unseen_uses_[*method];
    // Assembly and calls say more about the remedy than a volatile access does.
    if (!first || (first->kind != StepKind::unseen && use.kind == StepKind::unseen)) first = use;
  }
  ran_unseen_code_ = true;
  if (builds_graph()) leave_graph("runs code that fibers cannot see");
  if (mode_.weak) model_.barrier();
  if (tracer_.is_on()) {
    tracer_.add({.kind = StepKind::unseen,
                 .is_step = use.kind == StepKind::unseen,
                 .value = reinterpret_cast<std::uintptr_t>(use.function)},
                use.pc);
  }
  // It may be part of a spin, or may end another's: neither can be told.
  scheduler_.looked(nullptr, use.pc);
  scheduler_.drifted();
}

/// Others have run while this fiber may have been waiting for them in precompiled code.
void FiberSimulator::resume_in_unseen_code(const void* pc) {
  if (ran_unseen_code_ && mode_.weak && !is_subject_code(pc)) model_.barrier();
}

void FiberSimulator::on_tick(const void* pc) {
  if (std::exchange(activity_at_tick_, activity_) != activity_) return;
  // Anywhere else the engine's own state may be half changed, or the C library may hold a lock.
  const bool is_foreign = activity_ == activity_in_foreign_code_ && !is_in_runtime_library(pc);
  if (!is_subject_code(pc) && !is_foreign) return;
  ++activity_;
  // A state that was caught by a timer says nothing by repeating.
  scheduler_.drifted();
  give_way(pc);
  resume_in_unseen_code(pc);
  activity_at_tick_ = activity_;
  if (is_foreign) activity_in_foreign_code_ = activity_;
}

}  // namespace jostle

#include "engines/fibers/primitives/foreign_calls.hpp"

namespace jostle {

bool ForeignCalls::needs_to_hear_of(const void* function, const char* symbol) {
  const ForeignCode::Function* known = code_.find(function);
  if (known == nullptr) known = &code_.look_up(function, symbol);
  return known->kind != ForeignKind::harmless ||
         (known->uses_thread_state && steps_.scheduler.contexts().needs_to_know_of_library_calls());
}

bool ForeignCalls::call(const void* function, const char* symbol, const void* first_argument,
                        LibraryCall from) {
  Contexts& contexts = steps_.scheduler.contexts();
  const ForeignCode::Function* known = code_.find(function);
  if (known == nullptr) {
    contexts.prepare_for_library();
    known = &code_.look_up(function, symbol);
  }
  stand_in(known->kind, function, first_argument, from.return_address);
  const bool needs_storage = known->uses_thread_state && contexts.needs_to_know_of_library_calls();
  if (needs_storage) contexts.prepare_for_library(from);
  return needs_storage || known->kind != ForeignKind::harmless;
}

void ForeignCalls::stand_in(ForeignKind kind, const void* function, const void* argument,
                            const void* pc) {
  ++steps_.scheduler.activity;
  // Any addresses that the subject cannot have.
  const void* const allocators = &use_of_memory_;
  const void* const exceptions = &shares_exceptions_;
  const void* const waits = &code_;
  MemoryModel& model = steps_.model();
  switch (kind) {
    case ForeignKind::harmless: return;
    case ForeignKind::blocking:
      if (steps_.is_only_thread()) return;
      steps_.give_up([&] {
        const OutsideSubject outside;
        return "calls " + name_of(function) + ", for which fibers cannot stand in";
      }());
    case ForeignKind::reference_count: return model.pass_through(argument);
    case ForeignKind::library_wait:
      model.note_unknown_order("waits on an atomic through libc++, whose counts are not seen");
      return model.pass_through(waits);
    case ForeignKind::exception_pointer: shares_exceptions_ = true; [[fallthrough]];
    case ForeignKind::end_of_catch:
      return shares_exceptions_ ? model.pass_through(exceptions) : void();
    case ForeignKind::allocator:
      if (!use_of_memory_) use_of_memory_ = {function, pc, StepKind::free};
      steps_.heap.note_state_elsewhere();
      return model.pass_through(allocators);
    case ForeignKind::unsynchronized:
    case ForeignKind::unseen:
      if (!use_of_memory_ || use_of_memory_->kind == StepKind::free)
        use_of_memory_ = {function, pc};
      steps_.heap.note_state_elsewhere();
      if (kind == ForeignKind::unsynchronized) return;
      take_step({function, pc});
      activity_at_call_ = steps_.scheduler.activity;
  }
}

void ForeignCalls::note_start(const void* pc) {
  if (use_while_alone_ && !uses_[0] && Steps::is_precompiled(pc)) uses_[0] = use_while_alone_;
}

void ForeignCalls::take_step(const UnseenUse& use) {
  if (steps_.is_only_thread()) {
    use_while_alone_ = use;
    return steps_.run_unseen_code();
  }
  steps_.begin(StepKind::unseen, use.pc);
  if (const std::optional<std::uint16_t> method = steps_.scheduler.self().method) {
    std::optional<UnseenUse>& first = uses_[*method];
    // Assembly and calls say more about the remedy than a volatile access does.
    if (!first || (first->kind != StepKind::unseen && use.kind == StepKind::unseen)) first = use;
  }
  steps_.run_unseen_code();
  if (steps_.tracer.is_on()) {
    steps_.tracer.add({.kind = StepKind::unseen,
                       .is_step = use.kind == StepKind::unseen,
                       .value = reinterpret_cast<std::uintptr_t>(use.function)},
                      use.pc);
  }
  // It may be part of a spin, or may end another's: neither can be told.
  steps_.scheduler.note_read(nullptr, use.pc);
  steps_.scheduler.spins().note_hidden_change();
}

void ForeignCalls::on_tick(const void* pc) {
  std::uint64_t& activity = steps_.scheduler.activity;
  if (std::exchange(activity_at_tick_, activity) != activity || steps_.is_only_thread()) return;
  // Anywhere else the engine's own state may be half changed, or the C library may hold a lock.
  const bool is_foreign = activity == activity_at_call_ && !is_in_runtime_library(pc);
  if (!is_subject_code(pc) && !is_foreign) return;
  ++activity;
  // A state that was caught by a timer says nothing by repeating.
  steps_.scheduler.spins().note_hidden_change();
  steps_.give_way(pc);
  steps_.resume_at(pc);
  activity_at_tick_ = activity;
  if (is_foreign) activity_at_call_ = activity;
}

}  // namespace jostle

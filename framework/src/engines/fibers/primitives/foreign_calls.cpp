#include "engines/fibers/primitives/foreign_calls.hpp"
#include "engines/common/unwinding.hpp"

namespace jostle {

bool ForeignCalls::needs_storage(const ListedFunction& function) const {
  return !function.has(ListedFunction::stateless) &&
         steps_.scheduler.contexts().needs_to_know_of_library_calls();
}

bool ForeignCalls::needs_to_hear_of(const void* function, const char* symbol) {
  const ForeignCode::Function* known = code_.find(function);
  if (known == nullptr) known = &code_.look_up(function, symbol);
  return known->has_effects() || needs_storage(*known);
}

ForeignCalls::Then ForeignCalls::announce(const void* function, const char* symbol,
                                          const CallArguments& arguments, LibraryCall from) {
  Contexts& contexts = steps_.scheduler.contexts();
  const void* pc = from.return_address;
  const ForeignCode::Function* known = code_.find(function);
  if (known == nullptr) {
    contexts.prepare_for_library();
    known = &code_.look_up(function, symbol);
  }
  if (known->may_change_something()) steps_.scheduler.note_effect();
  // Nothing races with a process's only thread, and most of its calls are of strings.
  const bool shows_memory = !steps_.is_only_thread();
  stand_in(known->kind, function, reinterpret_cast<const void*>(arguments[0]), pc);
  follow_flags(*known, arguments, pc);
  if (shows_memory) LibraryMemory(steps_, memory_, arguments, pc).show_early(*known);
  if (needs_storage(*known)) contexts.prepare_for_library(from);
  if (shows_memory && known->has_late_uses) return late_ = {known, function, pc}, Then::call_late;
  return needs_storage(*known) || known->has_effects() ? Then::call : Then::call_and_ignore;
}

std::uintptr_t ForeignCalls::call_late(const CallArguments& arguments) {
  const LateCall call = late_;
  return LibraryMemory(steps_, memory_, arguments, call.pc)
      .call_and_show_late(*call.listed, call.function);
}

void ForeignCalls::follow_flags(const ListedFunction& function, const CallArguments& arguments,
                                const void* pc) {
  const bool sends = function.has(ListedFunction::sends);
  const auto stream =
      std::ranges::find(function.uses, MemoryUse::Shape::c_stream, &MemoryUse::shape);
  if (stream != function.uses.end()) {
    files_.use(reinterpret_cast<const std::FILE*>(arguments.at(stream->place)), sends, pc);
  } else if (sends) {
    files_.send();
  }
  if (function.has(ListedFunction::prints)) files_.use(stdout, true, pc);
  if (function.has(ListedFunction::receives)) files_.receive();
  if (function.has(ListedFunction::varies)) steps_.scheduler.note_plain_write();
  note_sharing(function.flags);
}

void ForeignCalls::note_sharing(std::uint8_t flags) {
  constexpr std::uint8_t both = ListedFunction::forks | ListedFunction::shares_memory;
  if (((flags_so_far_ |= flags) & both) == both)
    steps_.give_up("shares memory with a process that it starts");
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
    case ForeignKind::at_thread_exit: return steps_.expect_unseen_exits();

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
      Snapshot::let_kernel_write();
      if (kind == ForeignKind::unsynchronized) return;
      take_step({function, pc});
      activity_at_call_ = steps_.scheduler.activity;
  }
}

void ForeignCalls::take_unseen_call(const void* function, const char* name, const void* pc) {
  steps_.scheduler.contexts().prepare_for_library();
  if (code_.find(function) == nullptr) code_.look_up(function, name);
  Snapshot::let_kernel_write();
  take_step({function, pc});
}

void ForeignCalls::note_start(const void* pc) {
  if (!use_while_alone_ || uses_[0]) return;
  // It may have come by way of std::thread.
  steps_.scheduler.contexts().prepare_for_library();
  const Frames frames = frames_from(pc);
  const auto* caller = std::ranges::find_if_not(frames, [](std::uintptr_t frame) {
    return is_in_runtime_library(reinterpret_cast<const void*>(frame));
  });
  if (caller != frames.end() && is_subject_code(reinterpret_cast<const void*>(*caller))) return;
  uses_[0] = use_while_alone_;
  steps_.run_unseen_code();
}

void ForeignCalls::take_step(const UnseenUse& use) {
  if (steps_.is_only_thread()) return void(use_while_alone_ = use);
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

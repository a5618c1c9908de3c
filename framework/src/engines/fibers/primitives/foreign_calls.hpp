#pragma once

#include "engines/fibers/primitives/foreign_code.hpp"
#include "engines/fibers/primitives/steps.hpp"

namespace jostle {

/// A function that the instrumented copy calls and does not define. cmake/seal lays these out.
struct Import {
  const void* function;
  const char* symbol;
  /// Once set, its calls are no longer reported.
  bool is_ignored;
};

/// A place at which the subject ran code that the engine cannot see into.
struct UnseenUse {
  /// Null for inline assembly and volatile accesses.
  const void* function = nullptr;
  const void* pc = nullptr;
  /// `free` for an allocator, `plain_read` for a volatile access, else `unseen`.
  StepKind kind = StepKind::unseen;
};

/// Code without hooks: inline assembly, precompiled functions, and loops that reach no hook.
class ForeignCalls {
 public:
  /// `unsynchronized` are the starts of the names that the scenario vouches for.
  ForeignCalls(Steps& steps, std::size_t methods, const std::vector<std::string>& unsynchronized)
      : steps_(steps), code_(unsynchronized), uses_(methods) {}

  void begin_round() { shares_exceptions_ = false; }

  /// Whether its calls must be reported.
  bool needs_to_hear_of(const void* function, const char* symbol);

  // For the running fiber.
  /// Just before it is called. `symbol` is null for a call through a pointer. False if nothing
  /// needs to be known of its later calls.
  bool call(const void* function, const char* symbol, const void* first_argument, LibraryCall from);
  void take_step(const UnseenUse& use);
  /// The code at `pc` starts a thread.
  void note_start(const void* pc);
  /// From a timer, which came at `pc`: lets the others run if no hook has for a while.
  void on_tick(const void* pc);

  // Of all rounds.
  /// The first use in each method.
  const std::vector<std::optional<UnseenUse>>& uses() const { return uses_; }
  /// The first call that may have kept a pointer, or allocated, where the engine cannot look.
  const std::optional<UnseenUse>& use_of_memory() const { return use_of_memory_; }
  std::string name_of(const void* function) const { return code_.name_of(function); }

 private:
  void stand_in(ForeignKind kind, const void* function, const void* argument, const void* pc);

  Steps& steps_;
  ForeignCode code_;
  std::vector<std::optional<UnseenUse>> uses_;
  std::optional<UnseenUse> use_of_memory_;
  /// It matters only if it starts a thread.
  std::optional<UnseenUse> use_while_alone_;
  bool shares_exceptions_ = false;
  std::uint64_t activity_at_tick_ = 0;
  /// While the activity stays at this, the running fiber is in precompiled code.
  std::uint64_t activity_at_call_ = UINT64_MAX;
};

}  // namespace jostle

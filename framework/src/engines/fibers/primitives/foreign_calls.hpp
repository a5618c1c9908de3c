#pragma once

#include "engines/fibers/functions/foreign_code.hpp"
#include "engines/fibers/primitives/library_memory.hpp"
#include "engines/fibers/primitives/shared_files.hpp"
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
  ForeignCalls(Steps& steps, PlainMemory& memory, SharedFiles& files, std::size_t methods,
               const std::vector<std::string>& unsynchronized)
      : steps_(steps), memory_(memory), files_(files), code_(unsynchronized), uses_(methods) {}

  void begin_round() { shares_exceptions_ = false, flags_so_far_ = 0; }
  /// Whether its calls must be reported.
  bool needs_to_hear_of(const void* function, const char* symbol);

  // For the running fiber.
  enum class Then : std::uint8_t {
    /// Nothing needs to be known of its later calls.
    call_and_ignore,
    call,
    /// `call_late` is to be called in its place, with no step before that.
    call_late,
  };
  /// Just before it is called. `symbol` is null for a call through a pointer.
  Then announce(const void* function, const char* symbol, const CallArguments& arguments,
                LibraryCall from);
  std::uintptr_t call_late(const CallArguments& arguments);
  /// It has forked, or has mapped memory that another process may use.
  void note_sharing(std::uint8_t flags);
  void take_step(const UnseenUse& use);
  /// For a stand-in that has to leave its work to the real function.
  void take_unseen_call(const void* function, const char* name, const void* pc);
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

  /// Of all rounds.
  bool has_called(const void* function) { return code_.find(function) != nullptr; }

 private:
  struct LateCall {
    const ListedFunction* listed;
    const void* function;
    const void* pc;
  };

  bool needs_storage(const ListedFunction& function) const;
  void stand_in(ForeignKind kind, const void* function, const void* argument, const void* pc);
  void follow_flags(const ListedFunction& function, const CallArguments& arguments, const void* pc);

  Steps& steps_;
  PlainMemory& memory_;
  SharedFiles& files_;
  ForeignCode code_;
  LateCall late_{};
  std::uint8_t flags_so_far_ = 0;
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

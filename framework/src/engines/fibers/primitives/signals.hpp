#pragma once

#include <csignal>
#include <cstdint>
#include <optional>
#include <vector>

#include "engines/fibers/primitives/descriptors.hpp"
#include "engines/fibers/primitives/steps.hpp"

namespace jostle {

/// The signals that a process sends itself. A thread runs its handlers before its next step. The
/// real table of actions says what those are.
class Signals {
 public:
  /// Bit 0 is signal 1.
  using Set = std::uint64_t;
  static constexpr Set bit_of(int signal) { return Set{1} << (signal - 1); }
  static Set bits_of(const sigset_t& set) {
    return set.__val[0] & ~(bit_of(SIGKILL) | bit_of(SIGSTOP));
  }
  static sigset_t set_of(Set bits) { return {{bits}}; }

  Signals(Steps& steps, Descriptors& descriptors) : steps_(steps), descriptors_(descriptors) {}

  void begin_round() {
    if (!threads_.empty()) [[unlikely]]
      reset();
  }

  // For the running fiber.
  /// `given` is null if it inherits this thread's mask.
  void start(std::uint32_t child, const sigset_t* given);
  Set mask() { return own().blocked; }
  /// What that unblocks is delivered.
  void set_mask(Set blocked);
  /// Only for a thread that is about to sleep, and so to take what that unblocks.
  Set exchange_mask(Set blocked);
  Set pending();
  /// A step, which comes before `send`.
  void await_turn(const void* pc);
  /// To the process, unless a thread is named.
  void send(std::optional<std::uint32_t> thread, const siginfo_t& info, const void* pc);
  /// Whether it would do more than be ignored or end the process.
  bool is_expected(int signal);
  /// The first of those that are pending, which then no longer is.
  std::optional<siginfo_t> take(Set wanted);
  /// As sigtimedwait. It gives 0 or an error number.
  int await(Set wanted, VirtualTime deadline, siginfo_t& info, const char* function,
            const void* pc);
  /// As sigsuspend, it gives EINTR.
  int suspend(Set blocked, const void* pc);
  std::optional<Wakeup> deliver();
  /// It jumps out of any that it is in.
  void leave_handlers(bool restores_mask);
  /// Makes each signalfd readable if it has a signal to give.
  void update_descriptors();

  // For timers.
  bool has_pending_from(int timer) const;
  /// All that sleep on it are woken when a signal is taken.
  const void* takings() const { return &pending_; }

  /// A process that it has started may send it signals too.
  void note_child() { has_children_ = true; }
  bool has_children() const { return has_children_; }

 private:
  struct Thread {
    Set blocked;
    /// By sigwait.
    Set awaited = 0;
    /// While it is in a handler: its mask before the outermost.
    std::optional<Set> interrupted_mask = {};
  };
  struct Pending {
    /// Nothing while all threads block it.
    std::optional<std::uint32_t> thread;
    bool is_for_process;
    siginfo_t info;
  };

  void reset();
  Thread& of(std::uint32_t thread);
  Thread& own() { return of(steps_.thread()); }
  bool accepts(std::uint32_t thread, int signal);
  std::optional<std::uint32_t> choose_receiver(int signal);
  void block_really();
  Wakeup sleep(Set wanted, VirtualTime deadline, const char* function, const void* pc);
  /// False if it is ignored.
  bool handle(siginfo_t& info, bool& restarts);

  Steps& steps_;
  Descriptors& descriptors_;
  /// Empty until the round first uses them.
  std::vector<Thread> threads_;
  std::vector<Pending> pending_;
  Set first_mask_ = 0;
  Set real_mask_ = 0;
  bool has_children_ = false;
};

}  // namespace jostle

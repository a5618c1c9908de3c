#pragma once

#include "engines/fibers/scheduling/spin_detector.hpp"
#include "engines/fibers/scheduling/step_kind.hpp"

namespace jostle {

/// A simulated clock, in nanoseconds since 1970.
using VirtualTime = std::uint64_t;
inline constexpr VirtualTime no_timeout = UINT64_MAX;
inline constexpr VirtualTime virtual_microsecond = 1000;
inline constexpr VirtualTime virtual_second = 1'000'000'000;

inline constexpr VirtualTime virtual_day = 86'400 * virtual_second;
inline constexpr VirtualTime virtual_year = 365 * virtual_day;

/// Linux's default: a timer may fire so much later, and timers that are this close fire together.
inline constexpr VirtualTime timer_slack = 50 * virtual_microsecond;

enum class Wakeup : std::uint8_t {
  notified,
  timeout,
  spurious,
  /// By a request to cancel.
  interrupted,
  /// A handler of a signal has run, without SA_RESTART or with it.
  signalled,
  restarted
};

constexpr bool is_by_signal(Wakeup wakeup) { return wakeup >= Wakeup::signalled; }

/// What the scheduler knows of one thread.
struct Fiber {
  enum class State : std::uint8_t { runnable, asleep, at_barrier, finished };

  State state = State::finished;
  /// While it waits for its turn: the step that it is about to take; `invoke` between calls.
  StepKind next = StepKind::invoke;
  /// How its sleep ends if nobody wakes it.
  Wakeup wakeup = Wakeup::notified;
  /// Its current call has used an atomic or a lock.
  bool synchronizes = false;
  /// It is in a handler of a signal.
  bool is_handling = false;
  /// It is about to wake the waiters of a std::atomic.
  bool is_notifying = false;
  /// Of the call that it is in.
  std::optional<std::uint16_t> method;
  std::uint32_t calls_finished = 0;
  /// Its steps that would be events of an execution graph.
  std::uint32_t shared_steps = 0;
  /// Counts what `Scheduler::note_effect` is told.
  std::uint32_t effects = 0;
  std::uint64_t steps_in_call = 0;
  std::uint64_t changes = 0;
  /// What its next step is on, and what its latest was on.
  const volatile void* next_address = nullptr;
  const volatile void* last_address = nullptr;
  const void* next_pc = nullptr;
  /// A sleeper that is to wake early stays runnable, and has this set until it is woken or runs.
  const void* awaited = nullptr;
  VirtualTime timeout = no_timeout;

  std::uint64_t asleep_since = 0;
  SpinDetector::Thread spin;
};

}  // namespace jostle

#pragma once

#include <cerrno>
#include <ctime>

#include <optional>
#include "engines/fibers/primitives/steps.hpp"

// The simulated time, as the subject gives it, reads it and sleeps by it.

namespace jostle {

/// As a deadline: do not wait at all.
inline constexpr VirtualTime try_once = 0;

inline int fail_with(int error) {
  errno = error;
  return -1;
}

/// SA_RESTART does not restart a wait that has a deadline.
inline bool fails_by_signal(Wakeup wakeup, VirtualTime deadline) {
  return wakeup == Wakeup::signalled || (wakeup == Wakeup::restarted && deadline != no_timeout);
}

inline bool is_valid_time(const timespec* time) {
  return time == nullptr || static_cast<VirtualTime>(time->tv_nsec) < virtual_second;
}

/// The clocks that a wait may be timed by.
inline bool is_waiting_clock(clockid_t clock) {
  return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC;
}

/// Never 0. A time before 1970 has passed, and one after 2200 never comes.
inline VirtualTime virtual_time_of(const timespec* time) {
  constexpr time_t never_comes = 7'300'000'000;
  if (time == nullptr || time->tv_sec >= never_comes) return no_timeout;
  if (time->tv_sec < 0) return 1;
  return static_cast<VirtualTime>(time->tv_sec) * virtual_second +
         static_cast<VirtualTime>(time->tv_nsec) + 1;
}

inline timespec timespec_of(VirtualTime time) {
  return {static_cast<time_t>(time / virtual_second), static_cast<long>(time % virtual_second)};
}

/// Lets the time pass, and the others go first. It really waits only where delays are bounded or
/// a signal may come. Gives what is left if one has.
std::optional<VirtualTime> sleep_for(Steps& steps, VirtualTime duration, const void* pc);
/// The clock then moves on, and may first jump.
VirtualTime read_clock(Steps& steps, const void* pc);
/// The same for the processor's counter, which does not jump.
VirtualTime read_counter(Steps& steps);

}  // namespace jostle

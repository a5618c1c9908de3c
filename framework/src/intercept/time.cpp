// Clocks and sleeps. On fibers every clock shows the same simulated time.
#include <sched.h>
#include <sys/time.h>
#include <threads.h>
#include <unistd.h>

#include <algorithm>

#include "intercept/cancellation.hpp"
#include "intercept/stand_in.hpp"

namespace jostle {
namespace {

/// Gives 0, or EINTR and what is `left`.
[[gnu::always_inline]] inline int sleep_for(VirtualTime duration, timespec* left) {
  enter_cancellation_point();
  const std::optional<VirtualTime> rest =
      sleep_for(this_thread.simulator->steps, duration, JOSTLE_CALLER);
  leave_cancellation_point(EINTR);
  if (rest && left != nullptr) *left = timespec_of(*rest);
  return rest ? EINTR : 0;
}

bool is_valid_duration(const timespec* time) { return is_valid_time(time) && time->tv_sec >= 0; }

bool is_known_clock(clockid_t clock) {
  return is_waiting_clock(clock) || (prepare_for_library(), clock_getres(clock, nullptr) == 0);
}

[[gnu::always_inline]] inline timespec simulated_now() {
  return timespec_of(read_clock(this_thread.simulator->steps, JOSTLE_CALLER));
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {
int sched_yield() noexcept {
  JOSTLE_OFF_FIBERS(sched_yield);
  return sleep_for(this_thread.simulator->steps, 0, JOSTLE_CALLER), 0;
}

void thrd_yield() {
  JOSTLE_OFF_FIBERS(thrd_yield);
  sleep_for(this_thread.simulator->steps, 0, JOSTLE_CALLER);
}

int nanosleep(const timespec* duration, timespec* left) {
  JOSTLE_OFF_FIBERS(nanosleep, duration, left);
  return as_errno(is_valid_duration(duration) ? sleep_for(virtual_time_of(duration), left)
                                              : EINVAL);
}

int thrd_sleep(const timespec* duration, timespec* left) {
  JOSTLE_OFF_FIBERS(thrd_sleep, duration, left);
  return is_valid_duration(duration) ? as_errno(sleep_for(virtual_time_of(duration), left)) : -2;
}

int clock_nanosleep(clockid_t clock, int flags, const timespec* time, timespec* left) {
  JOSTLE_OFF_FIBERS(clock_nanosleep, clock, flags, time, left);
  // Whether one can sleep by another clock shows in a sleep that is already over.
  constexpr timespec long_ago{};
  const int refusal = is_waiting_clock(clock)
                          ? 0
                          : JOSTLE_REAL(clock_nanosleep)(clock, TIMER_ABSTIME, &long_ago, nullptr);
  if (refusal != 0 || !is_valid_duration(time)) return refusal != 0 ? refusal : EINVAL;
  const VirtualTime from =
      (flags & TIMER_ABSTIME) != 0 ? this_thread.simulator->steps.scheduler.time() : 0;
  return sleep_for(std::max(from, virtual_time_of(time)) - from, from == 0 ? left : nullptr);
}

int usleep(useconds_t microseconds) {
  JOSTLE_OFF_FIBERS(usleep, microseconds);
  return as_errno(sleep_for(VirtualTime{microseconds} * 1000, nullptr));
}

unsigned sleep(unsigned seconds) {
  JOSTLE_OFF_FIBERS(sleep, seconds);
  timespec left{};
  as_errno(sleep_for(seconds * virtual_second, &left));
  return static_cast<unsigned>(left.tv_sec);
}

int clock_gettime(clockid_t clock, timespec* time) noexcept {
  JOSTLE_OFF_FIBERS(clock_gettime, clock, time);
  if (!is_known_clock(clock)) return -1;
  // Those below 0 are of other threads and processes.
  const bool is_cpu_time =
      clock < 0 || clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID;
  const auto whom =
      clock == CLOCK_THREAD_CPUTIME_ID ? ThreadTraits::Of::thread : ThreadTraits::Of::process;
  *time = is_cpu_time ? timespec_of(this_thread.simulator->traits.read_cpu_time(whom))
                      : simulated_now();
  return 0;
}

int gettimeofday(timeval* time, void* zone) noexcept {
  JOSTLE_OFF_FIBERS(gettimeofday, time, zone);
  const timespec now = simulated_now();
  *time = {now.tv_sec, now.tv_nsec / 1000};
  return 0;
}

time_t time(time_t* copy) noexcept {
  JOSTLE_OFF_FIBERS(time, copy);
  const time_t now = simulated_now().tv_sec;
  if (copy != nullptr) *copy = now;
  return now;
}

int timespec_get(timespec* time, int base) noexcept {
  if (this_thread.simulator == nullptr || base != TIME_UTC)
    return JOSTLE_REAL(timespec_get)(time, base);
  *time = simulated_now();
  return base;
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle

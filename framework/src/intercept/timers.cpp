// The kernel's timers. cmake/redirects.txt sends the instrumented copy here.

#include <sys/eventfd.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "intercept/descriptor_calls.hpp"

namespace jostle {
namespace {

/// Null off the fibers. A real function follows.
SignalTimers* signal_timers() {
  prepare_for_library();
  return this_thread.simulator == nullptr ? nullptr : &this_thread.simulator->timers;
}

VirtualTime simulated_time() { return this_thread.simulator->steps.scheduler.time(); }

/// Gives 0 or an error number. A null `given` changes nothing.
int exchange_setting(SimulatedTimer& timer, bool is_absolute, const itimerspec* given,
                     itimerspec* old) {
  if (given != nullptr && !SimulatedTimer::is_valid(*given)) return EINVAL;
  const itimerspec before = timer.setting(simulated_time());
  if (given != nullptr) timer.set(*given, is_absolute ? 0 : simulated_time());
  if (old != nullptr) *old = before;
  return 0;
}

[[gnu::always_inline]] inline int use_timer(int number, bool is_absolute, const itimerspec* given,
                                            itimerspec* old) {
  // A loop that asks again and again watches the clock.
  if (given == nullptr) read_clock(this_thread.simulator->steps, JOSTLE_CALLER);
  signal_timers()->await_turn(JOSTLE_CALLER);
  SignalTimers::Timer* timer = signal_timers()->find(number);
  const int error =
      timer == nullptr ? EINVAL : exchange_setting(timer->time, is_absolute, given, old);
  signal_timers()->review();
  return as_errno(error);
}

[[gnu::always_inline]] inline int use_interval_timer(int which, const itimerval* given,
                                                     itimerval* old) {
  if (which == ITIMER_VIRTUAL || which == ITIMER_PROF)
    this_thread.simulator->steps.give_up("uses a timer of CPU time");
  if (which != ITIMER_REAL) return as_errno(EINVAL);
  const auto fine = [](timeval time) { return timespec{time.tv_sec, time.tv_usec * 1000}; };
  // A timer that is still set never reads as 0.
  const auto coarse = [](timespec time) {
    return timeval{time.tv_sec,
                   std::max(time.tv_nsec / 1000, long{time.tv_sec == 0 && time.tv_nsec > 0})};
  };
  const itimerspec setting =
      given == nullptr ? itimerspec() : itimerspec{fine(given->it_interval), fine(given->it_value)};
  itimerspec before{};
  const int status =
      use_timer(SignalTimers::alarm_timer, false, given == nullptr ? nullptr : &setting, &before);
  if (status == 0 && old != nullptr) *old = {coarse(before.it_interval), coarse(before.it_value)};
  return status;
}

/// Apart from the kernel's own, which precompiled code may have made.
constexpr std::intptr_t first_handle = 1 << 30;

std::optional<int> number_of_timer(timer_t handle) {
  const std::intptr_t number = reinterpret_cast<std::intptr_t>(handle) - first_handle;
  return signal_timers() != nullptr && number > 0 && number < first_handle
             ? std::optional(static_cast<int>(number))
             : std::nullopt;
}

[[gnu::always_inline]] inline int use_timer_file(const char* name, int file, int flags,
                                                 const itimerspec* given, itimerspec* old) {
  if (given == nullptr) read_clock(this_thread.simulator->steps, JOSTLE_CALLER);
  return use_file(name, file, [&](int /*file*/) {
    OpenFile* open = own_file(file);
    if (open == nullptr || open->kind != OpenFile::Kind::timer) {
      // Its time would be the real one.
      if (itimerspec real{}; timerfd_gettime(file, &real) != 0) return -1;
      this_thread.simulator->steps.give_up("uses a timerfd that it did not make");
    }
    if ((flags & ~(TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET)) != 0) return fail_with(EINVAL);
    const int error = exchange_setting(open->timer, (flags & TFD_TIMER_ABSTIME) != 0, given, old);
    if (error != 0 || given == nullptr) return as_errno(error);
    descriptors()->set_readable(file, *open, false);
    descriptors()->wake_all();
    return 0;
  });
}

}  // namespace

extern "C" {

int jostle_timerfd_create(int clock, int flags) {
  Descriptors* own = descriptors();
  const int real = timerfd_create(clock, flags);
  if (own == nullptr || real < 0) return real;
  close(real);
  static_assert(int{TFD_CLOEXEC} == int{EFD_CLOEXEC} && int{TFD_NONBLOCK} == int{EFD_NONBLOCK});
  const int file = eventfd(0, flags);
  if (file >= 0) own->add(file, OpenFile::Kind::timer);
  return file;
}

int jostle_timerfd_settime(int file, int flags, const itimerspec* given, itimerspec* old) {
  if (descriptors() == nullptr || given == nullptr) return timerfd_settime(file, flags, given, old);
  return use_timer_file("timerfd_settime", file, flags, given, old);
}

int jostle_timerfd_gettime(int file, itimerspec* setting) {
  if (descriptors() == nullptr) return timerfd_gettime(file, setting);
  return use_timer_file("timerfd_gettime", file, 0, nullptr, setting);
}

int jostle_setitimer(int which, const itimerval* given, itimerval* old) {
  if (signal_timers() == nullptr)
    return setitimer(static_cast<__itimer_which_t>(which), given, old);
  const itimerval off{};
  return use_interval_timer(which, given == nullptr ? &off : given, old);
}

int jostle_getitimer(int which, itimerval* setting) {
  if (signal_timers() == nullptr) return getitimer(static_cast<__itimer_which_t>(which), setting);
  return use_interval_timer(which, nullptr, setting);
}

unsigned jostle_alarm(unsigned seconds) {
  if (signal_timers() == nullptr) return alarm(seconds);
  const itimerval given{{}, {seconds, 0}};
  itimerval old{};
  use_interval_timer(ITIMER_REAL, &given, &old);
  const auto [whole, part] = old.it_value;
  return static_cast<unsigned>(whole + (part >= 500'000 || (whole == 0 && part > 0) ? 1 : 0));
}

useconds_t jostle_ualarm(useconds_t first, useconds_t interval) {
  if (signal_timers() == nullptr) return ualarm(first, interval);
  const itimerval given{{0, interval}, {0, first}};
  itimerval old{};
  if (use_interval_timer(ITIMER_REAL, &given, &old) != 0) return static_cast<useconds_t>(-1);
  return static_cast<useconds_t>(old.it_value.tv_sec * 1'000'000 + old.it_value.tv_usec);
}

int jostle_timer_create(clockid_t clock, sigevent* event, timer_t* handle) {
  if (signal_timers() == nullptr) return timer_create(clock, event, handle);
  Simulator& simulator = *this_thread.simulator;
  // The kernel checks the rest. For SIGEV_THREAD the C library would start a thread.
  const int notice = event == nullptr ? SIGEV_SIGNAL : event->sigev_notify;
  sigevent checked = event == nullptr ? sigevent() : *event;
  if (event == nullptr || notice == SIGEV_THREAD) checked.sigev_notify = SIGEV_NONE;
  if (notice == SIGEV_THREAD_ID) checked.sigev_notify = SIGEV_SIGNAL;
  timer_t real{};
  if (timer_create(clock, &checked, &real) != 0) return -1;
  timer_delete(real);
  if (clock < 0 || clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID)
    simulator.steps.give_up("uses a timer of CPU time");
  std::optional<std::uint32_t> thread;
  if (notice == SIGEV_THREAD_ID && !(thread = simulator.threads.with_id(event->_sigev_un._tid)))
    return fail_with(EINVAL);
  report_write(handle, sizeof *handle);
  *handle = reinterpret_cast<timer_t>(first_handle + simulator.timers.create(event, thread));
  return 0;
}

int jostle_timer_settime(timer_t handle, int flags, const itimerspec* given, itimerspec* old) {
  const std::optional<int> number = number_of_timer(handle);
  if (!number) return timer_settime(handle, flags, given, old);
  return given == nullptr ? fail_with(EINVAL)
                          : use_timer(*number, (flags & TIMER_ABSTIME) != 0, given, old);
}

int jostle_timer_gettime(timer_t handle, itimerspec* setting) {
  const std::optional<int> number = number_of_timer(handle);
  return number ? use_timer(*number, false, nullptr, setting) : timer_gettime(handle, setting);
}

int jostle_timer_getoverrun(timer_t handle) {
  const std::optional<int> number = number_of_timer(handle);
  if (!number) return timer_getoverrun(handle);
  const SignalTimers::Timer* timer = signal_timers()->find(*number);
  return timer == nullptr ? fail_with(EINVAL) : timer->overruns;
}

int jostle_timer_delete(timer_t handle) {
  const std::optional<int> number = number_of_timer(handle);
  if (!number) return timer_delete(handle);
  signal_timers()->await_turn(JOSTLE_CALLER);
  if (signal_timers()->find(*number) == nullptr) return fail_with(EINVAL);
  signal_timers()->remove(*number);
  signal_timers()->review();
  return 0;
}
}

}  // namespace jostle

// What the calls on signals and their timers return. The rows leave the process as they found it.

#include <poll.h>
#include <semaphore.h>
#include <sys/signalfd.h>
#include <sys/time.h>

#include <csetjmp>
#include <csignal>
#include <jostle/program.hpp>

#include "descriptors.hpp"
#include "return_values.hpp"

using namespace descriptors;
using namespace return_values;

namespace {

std::atomic<int> handled{0};

sigset_t only(int signal) {
  sigset_t set;
  sigemptyset(&set), sigaddset(&set, signal);
  return set;
}

const sigset_t* pointer_to(const sigset_t& set) { return &set; }

bool is_blocked(int signal) {
  sigset_t mask;
  return sigprocmask(SIG_BLOCK, nullptr, &mask) == 0 && sigismember(&mask, signal) == 1;
}

bool is_pending(int signal) {
  sigset_t set;
  return sigpending(&set) == 0 && sigismember(&set, signal) == 1;
}

/// The signal is counted in `handled`, and is blocked if `how` says so.
long handling(int signal, int how, int flags, long (*call)()) {
  handled = 0;
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { ++handled; };
  action.sa_flags = flags;
  sigaction(signal, &action, nullptr);
  pthread_sigmask(how, pointer_to(only(signal)), nullptr);
  const long result = or_errno(call());
  // This drops what is pending.
  std::signal(signal, SIG_IGN);
  pthread_sigmask(SIG_UNBLOCK, pointer_to(only(signal)), nullptr);
  return result;
}

#define WITH(signal, how, flags, expression) \
  handling(signal, how, flags, []() -> long { return (expression); })
#define HANDLED(expression) WITH(SIGUSR1, SIG_UNBLOCK, 0, expression)
#define BLOCKED(expression) WITH(SIGUSR1, SIG_BLOCK, 0, expression)

int unblock(int signal) {
  pthread_sigmask(SIG_UNBLOCK, pointer_to(only(signal)), nullptr);
  return handled;
}

long waited_for(int signal) {
  int taken = 0;
  return sigwait(pointer_to(only(signal)), &taken) == 0 ? taken : -1;
}

long value_of(int signal) {
  siginfo_t info{};
  return sigwaitinfo(pointer_to(only(signal)), &info) == signal ? info.si_value.sival_int : -1;
}

long read_from_file(int signal, int flags) {
  const File file = signalfd(-1, pointer_to(only(signal)), flags);
  signalfd_siginfo info{};
  return read(file, &info, sizeof info) < 0 ? -1 : long{info.ssi_signo};
}

bool is_reset(int signal) { return std::signal(signal, SIG_IGN) == SIG_DFL; }

bool jumps_out_and_unblocks(int saves_mask) {
  static sigjmp_buf place;
  std::signal(SIGUSR1, [](int /*signal*/) { siglongjmp(place, 1); });
  if (sigsetjmp(place, saves_mask) == 0) raise(SIGUSR1);
  return !is_blocked(SIGUSR1);
}

long write_to_nobody() {
  Ends ends = Ends::of_pipe();
  ends.in.close_now();
  return write(ends.out, "x", 1) < 0 && errno == EPIPE ? handled.load() : 0;
}

const Row<> signals[] = {
    ROW(HANDLED((raise(SIGUSR1), raise(SIGUSR1), handled.load())), 2),
    ROW(HANDLED((pthread_kill(pthread_self(), SIGUSR1), handled.load())), 1),
    ROW(HANDLED((tgkill(getpid(), gettid(), SIGUSR1), handled.load())), 1),
    ROW(HANDLED((raise(SIGUSR1), is_blocked(SIGUSR1))), false),
    ROW(WITH(SIGUSR1, SIG_UNBLOCK, static_cast<int>(SA_RESETHAND),
             (raise(SIGUSR1), is_reset(SIGUSR1))),
        true),
    ROW(HANDLED(jumps_out_and_unblocks(1)), true),
    ROW(HANDLED(jumps_out_and_unblocks(0)), false),
    ROW(HANDLED(sigtimedwait(pointer_to(only(SIGUSR2)), nullptr, &instant)), -EAGAIN),
    ROW(HANDLED(sigtimedwait(pointer_to(only(SIGUSR2)), nullptr, &overfull)), -EINVAL),
    ROW(BLOCKED((raise(SIGUSR1), is_pending(SIGUSR1) && handled == 0)), true),
    ROW(BLOCKED((raise(SIGUSR1), raise(SIGUSR1), unblock(SIGUSR1))), 1),
    ROW(WITH(SIGRTMIN, SIG_BLOCK, 0, (raise(SIGRTMIN), raise(SIGRTMIN), unblock(SIGRTMIN))), 2),
    ROW(BLOCKED((raise(SIGUSR1), waited_for(SIGUSR1))), SIGUSR1),
    ROW(BLOCKED((pthread_sigqueue(pthread_self(), SIGUSR1, {7}), value_of(SIGUSR1))), 7),
    ROW(BLOCKED((raise(SIGUSR1), sigsuspend(pointer_to(only(SIGUSR2))))), -EINTR),
    ROW(BLOCKED((raise(SIGUSR1), sigsuspend(pointer_to(only(SIGUSR2))),
                 is_blocked(SIGUSR1) && handled == 1)),
        true),
    ROW(BLOCKED((raise(SIGUSR1), ppoll(nullptr, 0, nullptr, pointer_to(only(SIGUSR2))))), -EINTR),
    ROW(BLOCKED((raise(SIGUSR1), read_from_file(SIGUSR1, 0))), SIGUSR1),
    ROW(BLOCKED(read_from_file(SIGUSR1, SFD_NONBLOCK)), -EAGAIN),
    ROW(WITH(SIGPIPE, SIG_UNBLOCK, 0, write_to_nobody()), 1),
    ROW(or_errno(raise(SIGURG)), 0),
    ROW(or_errno(raise(-1)), -EINVAL),
    ROW(or_errno(kill(getpid(), 0)), 0),
    ROW(or_errno(sigqueue(getpid(), NSIG + 1, {})), -EINVAL),
    ROW(or_errno(sigaction(SIGKILL, nullptr, nullptr)), 0),
    ROW(or_errno(signalfd(-1, pointer_to(only(SIGUSR1)), 1)), -EINVAL),
};

/// It sends SIGUSR1 to the calling thread.
struct Timer {
  explicit Timer(itimerspec setting, int notice = SIGEV_THREAD_ID) {
    sigevent event{};
    event.sigev_notify = notice, event.sigev_signo = SIGUSR1, event.sigev_value.sival_int = 9;
    event._sigev_un._tid = gettid();
    timer_create(CLOCK_MONOTONIC, &event, &handle);
    status = or_errno(timer_settime(handle, 0, &setting, nullptr));
  }
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer() {
    const int error = errno;
    timer_delete(handle);
    errno = error;
  }
  long interval() const {
    itimerspec setting{};
    return timer_gettime(handle, &setting) == 0 ? setting.it_interval.tv_sec : -1;
  }
  timer_t handle{};
  long status = 0;
};

constexpr timespec century{100L * 365 * 86'400, 0};
/// One of its signals comes during any call that blocks.
constexpr itimerspec often{{0, 200'000}, {0, 200'000}};

#define INTERRUPTED(flags, expression) \
  WITH(SIGUSR1, SIG_UNBLOCK, flags, (Timer(often), (expression)))

long wait_for_a_permit(const timespec* until) {
  sem_t none;
  sem_init(&none, 0, 0);
  return until == nullptr ? sem_wait(&none) : sem_timedwait(&none, until);
}

bool has_time_left() {
  constexpr timespec day{86'400, 0};
  timespec left{};
  return nanosleep(&day, &left) != 0 && errno == EINTR && left.tv_sec > 0;
}

long read_nothing(const Ends& ends) {
  char byte = 0;
  return read(ends.in, &byte, 1);
}

long interval_after(itimerval setting) {
  itimerval old{};
  const itimerval off{};
  if (setitimer(ITIMER_REAL, &setting, nullptr) != 0 || getitimer(ITIMER_REAL, &old) != 0)
    return -errno;
  return setitimer(ITIMER_REAL, &off, nullptr), old.it_interval.tv_sec;
}

timer_t* some_handle(timer_t&& handle = {}) { return &handle; }

const Row<> timers[] = {
    ROW(BLOCKED((Timer({zero, instant}), value_of(SIGUSR1))), 9),
    ROW(INTERRUPTED(0, pause()), -EINTR),
    ROW(INTERRUPTED(0, wait_for_a_permit(nullptr)), -EINTR),
    ROW(INTERRUPTED(SA_RESTART, wait_for_a_permit(&century)), -EINTR),
    ROW(INTERRUPTED(SA_RESTART, poll(nullptr, 0, -1)), -EINTR),
    ROW(INTERRUPTED(SA_RESTART, has_time_left()), true),
    ROW(INTERRUPTED(0, read_nothing(Ends::of_pipe())), -EINTR),
    ROW(Timer({{7, 0}, century}, SIGEV_NONE).interval(), 7),
    ROW(Timer({zero, overfull}, SIGEV_NONE).status, -EINVAL),
    ROW(timer_getoverrun(Timer({zero, century}, SIGEV_NONE).handle), 0),
    ROW(or_errno(timer_create(no_clock, nullptr, some_handle())), -EINVAL),
    ROW(interval_after({{7, 0}, {century.tv_sec, 0}}), 7),
    ROW(interval_after({{}, {0, 1'000'000}}), -EINVAL),
    ROW((alarm(1'000'000), alarm(0) > 0), true),
    ROW(alarm(0), 0),
    ROW(ualarm(0, 0), 0),
};

void check_tables() {
  Mismatches mismatches;
  mismatches.check(signals);
  mismatches.check(timers);
  mismatches.throw_if_any();
}

const jostle::Scenario scenario = jostle::Program("table-of-signals", check_tables);

}  // namespace

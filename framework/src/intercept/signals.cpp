// Masks of signals, the signals that a process sends itself, and waiting for them.

#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <csetjmp>
#include <csignal>

#include "engines/common/real_functions.hpp"
#include "intercept/descriptor_calls.hpp"
#include "intercept/signals.hpp"

namespace jostle {
namespace {

/// Null off the fibers. A real function follows.
Signals* signals() {
  prepare_for_library();
  return this_thread.simulator == nullptr ? nullptr : &this_thread.simulator->signals;
}

// An int is 0 or an error number.

int change_mask(int how, const sigset_t* given, sigset_t* old) {
  if (given != nullptr && how != SIG_BLOCK && how != SIG_UNBLOCK && how != SIG_SETMASK)
    return EINVAL;
  const Signals::Set before = signals()->mask();
  const Signals::Set bits = given == nullptr ? 0 : Signals::bits_of(*given);
  if (old != nullptr) *old = Signals::set_of(before);
  if (given == nullptr) return 0;
  signals()->set_mask(how == SIG_BLOCK     ? before | bits
                      : how == SIG_UNBLOCK ? before & ~bits
                                           : bits);
  this_thread.simulator->timers.review();
  return 0;
}

/// To the process, unless a thread is named.
[[gnu::always_inline]] inline int send_signal(std::optional<std::uint32_t> thread, int signal,
                                              int code, sigval value = {}) {
  if (signal <= 0 || signal >= NSIG) return signal == 0 ? 0 : EINVAL;
  siginfo_t info{};
  info.si_signo = signal, info.si_code = code, info.si_value = value;
  info.si_pid = getpid(), info.si_uid = getuid();
  signals()->await_turn(JOSTLE_CALLER);
  signals()->send(thread, info, JOSTLE_CALLER);
  return 0;
}

std::uint32_t thread_with(pthread_t handle) {
  return this_thread.simulator->threads.number_of(handle);
}

[[gnu::always_inline]] inline int await_signal(const char* name, Signals::Set wanted,
                                               const timespec* limit, siginfo_t& info) {
  if (!is_valid_time(limit) || (limit != nullptr && limit->tv_sec < 0)) return EINVAL;
  const VirtualTime length = virtual_time_of(limit);
  const VirtualTime deadline = length == no_timeout
                                   ? no_timeout
                                   : this_thread.simulator->steps.scheduler.time() + length - 1;
  return JOSTLE_CANCELLATION_POINT(signals()->await(wanted, deadline, info, name, JOSTLE_CALLER));
}

/// As sigtimedwait.
[[gnu::always_inline]] inline int take_signal(const char* name, const sigset_t* wanted,
                                              siginfo_t* given, const timespec* limit) {
  siginfo_t info{};
  if (const int error = await_signal(name, Signals::bits_of(*wanted), limit, info))
    return as_errno(error);
  // As the C library hides it.
  if (info.si_code == SI_TKILL) info.si_code = SI_USER;
  if (given != nullptr) report_write(given, sizeof info), *given = info;
  return info.si_signo;
}

template <class Result>
Result with_review(Result result) {
  if (Simulator* simulator = this_thread.simulator) simulator->timers.review();
  return result;
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

int pthread_sigmask(int how, const sigset_t* given, sigset_t* old) noexcept {
  JOSTLE_OFF_FIBERS(pthread_sigmask, how, given, old);
  return change_mask(how, given, old);
}

int sigprocmask(int how, const sigset_t* given, sigset_t* old) noexcept {
  JOSTLE_OFF_FIBERS(sigprocmask, how, given, old);
  return as_errno(change_mask(how, given, old));
}

int sigpending(sigset_t* pending) noexcept {
  JOSTLE_OFF_FIBERS(sigpending, pending);
  return *pending = Signals::set_of(signals()->pending()), 0;
}

int raise(int signal) noexcept {
  JOSTLE_OFF_FIBERS(raise, signal);
  return as_errno(send_signal(this_thread.simulator->steps.thread(), signal, SI_TKILL));
}

int pthread_kill(pthread_t thread, int signal) noexcept {
  JOSTLE_OFF_FIBERS(pthread_kill, thread, signal);
  return send_signal(thread_with(thread), signal, SI_TKILL);
}

int kill(pid_t process, int signal) noexcept {
  if (signals() == nullptr || process != getpid()) return JOSTLE_REAL(kill)(process, signal);
  return as_errno(send_signal({}, signal, SI_USER));
}

// cmake/redirects.txt sends the instrumented copy to these.

int jostle_sigqueue(pid_t process, int signal, sigval value) {
  if (signals() == nullptr || process != getpid()) return sigqueue(process, signal, value);
  return as_errno(send_signal({}, signal, SI_QUEUE, value));
}

int jostle_pthread_sigqueue(pthread_t thread, int signal, sigval value) {
  if (signals() == nullptr) return pthread_sigqueue(thread, signal, value);
  return send_signal(thread_with(thread), signal, SI_QUEUE, value);
}

int jostle_tgkill(pid_t process, pid_t id, int signal) {
  if (signals() == nullptr || process != getpid()) return tgkill(process, id, signal);
  const std::optional<std::uint32_t> thread = this_thread.simulator->threads.with_id(id);
  return as_errno(thread ? send_signal(thread, signal, SI_TKILL) : ESRCH);
}

int jostle_sigtimedwait(const sigset_t* wanted, siginfo_t* info, const timespec* limit) {
  return signals() == nullptr ? sigtimedwait(wanted, info, limit)
                              : take_signal("sigtimedwait", wanted, info, limit);
}

int jostle_sigwaitinfo(const sigset_t* wanted, siginfo_t* info) {
  return signals() == nullptr ? sigwaitinfo(wanted, info)
                              : take_signal("sigwaitinfo", wanted, info, nullptr);
}

int jostle_sigwait(const sigset_t* wanted, int* signal) {
  if (signals() == nullptr) return sigwait(wanted, signal);
  siginfo_t info{};
  while (await_signal("sigwait", Signals::bits_of(*wanted), nullptr, info) != 0) continue;
  report_write(signal, sizeof *signal);
  return *signal = info.si_signo, 0;
}

int jostle_pause() {
  siginfo_t none{};
  return signals() == nullptr ? pause() : as_errno(await_signal("pause", 0, nullptr, none));
}

int jostle_sigsuspend(const sigset_t* mask) {
  if (signals() == nullptr) return sigsuspend(mask);
  return as_errno(
      JOSTLE_CANCELLATION_POINT(signals()->suspend(Signals::bits_of(*mask), JOSTLE_CALLER)));
}

int jostle_signalfd(int file, const sigset_t* wanted, int flags) {
  if (signals() == nullptr) return signalfd(file, wanted, flags);
  if (signals()->has_children())
    this_thread.simulator->steps.give_up("waits for a signal, which another process may send");
  static_assert(int{SFD_CLOEXEC} == int{EFD_CLOEXEC} && int{SFD_NONBLOCK} == int{EFD_NONBLOCK});
  if ((flags & ~(SFD_CLOEXEC | SFD_NONBLOCK)) != 0) return fail_with(EINVAL);
  if (file == -1 && (file = eventfd(0, flags)) >= 0)
    descriptors()->add(file, OpenFile::Kind::signals);
  OpenFile* open = own_file(file);
  if (open == nullptr || open->kind != OpenFile::Kind::signals)
    return signalfd(file, wanted, flags);
  open->signals = Signals::bits_of(*wanted);
  signals()->update_descriptors();
  return file;
}

// A timer that is set may now have a handler to call.

int jostle_sigaction(int signal, const struct sigaction* action, struct sigaction* old) {
  if (action != nullptr) report_read(action, sizeof action->sa_handler);
  if (old != nullptr) report_write(old, sizeof *old);
  return prepare_for_library(), with_review(sigaction(signal, action, old));
}

sighandler_t jostle_signal(int signal, sighandler_t handler) {
  return prepare_for_library(), with_review(std::signal(signal, handler));
}

[[noreturn]] void jostle_siglongjmp(sigjmp_buf place, int value) {
  if (signals() != nullptr) signals()->leave_handlers(place->__mask_was_saved != 0);
  siglongjmp(place, value);
}

[[noreturn]] void jostle_longjmp(jmp_buf place, int value) { jostle_siglongjmp(place, value); }
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle

// Masks of signals, and the signals that a process sends itself.

#include <unistd.h>

#include <csignal>

#include "engines/fibers/primitives/clock.hpp"
#include "intercept/stand_in.hpp"

namespace jostle {
namespace {

SignalMasks& signal_masks() { return this_thread.simulator->signals; }
int as_errno(int error) { return error == 0 ? 0 : (prepare_for_library(), fail_with(error)); }

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

int pthread_sigmask(int how, const sigset_t* given, sigset_t* old) noexcept {
  JOSTLE_OFF_FIBERS(pthread_sigmask, how, given, old);
  return signal_masks().change(how, given, old);
}

int sigprocmask(int how, const sigset_t* given, sigset_t* old) noexcept {
  JOSTLE_OFF_FIBERS(sigprocmask, how, given, old);
  return as_errno(signal_masks().change(how, given, old));
}

int sigpending(sigset_t* signals) noexcept {
  JOSTLE_OFF_FIBERS(sigpending, signals);
  return signal_masks().pending(signals), 0;
}

int raise(int signal) noexcept {
  JOSTLE_OFF_FIBERS(raise, signal);
  return as_errno(signal_masks().send_to_thread(this_thread.simulator->steps.thread(), signal));
}

int pthread_kill(pthread_t thread, int signal) noexcept {
  JOSTLE_OFF_FIBERS(pthread_kill, thread, signal);
  return signal_masks().send_to_thread(this_thread.simulator->threads.number_of(thread), signal);
}

int kill(pid_t process, int signal) noexcept {
  if (this_thread.simulator != nullptr && process == getpid())
    return as_errno(signal_masks().send_to_process(signal));
  prepare_for_library();
  return JOSTLE_REAL(kill)(process, signal);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle

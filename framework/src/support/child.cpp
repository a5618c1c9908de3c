#include "support/child.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <poll.h>
#include <sys/syscall.h>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>

#include "support/descriptor.hpp"
#include "support/error.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

/// An exception ends the child here, and never unwinds into its copy of the parent's stack.
[[noreturn]] void live_as_child(pid_t parent, const std::function<void()>& body) noexcept {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) _exit(1);
  // A test runner that hosts the scenario has handlers of its own for these.
  for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT}) std::signal(fault, SIG_DFL);
  for (const int stop : {SIGINT, SIGTERM}) std::signal(stop, SIG_IGN);
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  dup2(STDERR_FILENO, STDOUT_FILENO);
  // No child flushes as it ends.
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  body();
  _exit(0);
}

}  // namespace

void silence_this_process() {
  const Descriptor nowhere(open("/dev/null", O_WRONLY | O_CLOEXEC));
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere.get(), stream);
  std::setvbuf(stdout, nullptr, _IOFBF, 0);
}

Child::Child(const std::function<void()>& body) {
  std::fflush(nullptr);
  const pid_t parent = getpid();
  pid_ = fork();
  if (pid_ < 0) reject("cannot start a process: {}", std::strerror(errno));
  if (pid_ == 0) live_as_child(parent, body);
}

bool Child::has_ended() {
  int status = 0;
  if (!status_ && waitpid(pid_, &status, WNOHANG) != 0) status_ = status;
  return status_.has_value();
}

bool Child::wait_until(Instant deadline) {
  // Without one, which old kernels lack, `poll` only sleeps.
  const Descriptor process(status_ ? -1 : static_cast<int>(syscall(SYS_pidfd_open, pid_, 0)));
  for (pollfd end{process.get(), POLLIN, 0}; !has_ended();
       poll(&end, 1, process.get() < 0 ? 1 : 20)) {
    if (interrupted()) deadline = std::min(deadline, after(Seconds(0.5)));
    if (now() >= deadline) return false;
  }
  return true;
}

void Child::terminate() const {
  if (!status_) ::kill(pid_, SIGTERM);
}

void Child::kill() {
  if (status_) return;
  ::kill(pid_, SIGKILL);
  int status = 0;
  while (waitpid(pid_, &status, 0) < 0 && errno == EINTR) continue;
  status_ = status;
}

std::optional<int> Child::exit_status() const {
  if (!status_ || !WIFEXITED(*status_)) return std::nullopt;
  return WEXITSTATUS(*status_);
}

std::optional<int> Child::signal() const {
  return status_ && WIFSIGNALED(*status_) ? std::optional(WTERMSIG(*status_)) : std::nullopt;
}

bool Child::was_killed_from_outside() const { return signal() == SIGKILL; }

std::string Child::fate() const {
  if (const auto status = exit_status()) return fmt::format("exit status {}", *status);
  const int signal = WTERMSIG(status_.value_or(0));
  return fmt::format("signal {} ({})", signal, strsignal(signal));
}

}  // namespace jostle

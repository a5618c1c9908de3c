#include "helpers/kernel_work.hpp"

#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <stdexcept>

#include "support/shared_memory.hpp"

namespace jostle {

std::optional<KernelWork> count_kernel_work(
    const std::function<void(const std::function<void()>& mark)>& work) {
  constexpr int is_refused = 77;
  const Shared<long> faults;
  const pid_t child = fork();
  if (child == 0) {
    if (ptrace(PTRACE_TRACEME, 0, nullptr, nullptr) != 0) _exit(is_refused);
    const pid_t self = getpid();
    work([&] {
      rusage usage{};
      getrusage(RUSAGE_THREAD, &usage);
      *faults = usage.ru_minflt + usage.ru_majflt - *faults;
      tgkill(self, self, SIGUSR1);
    });
    _exit(0);
  }
  std::uint64_t stops = 0;
  bool counts = false;
  int status = 0;
  while (waitpid(child, &status, 0) == child && WIFSTOPPED(status)) {
    const int signal = WSTOPSIG(status);
    counts ^= signal == SIGUSR1;
    stops += signal == SIGTRAP ? 1 : 0;
    const long passed_on = signal == SIGUSR1 || signal == SIGTRAP ? 0 : signal;
    ptrace(counts ? PTRACE_SYSCALL : PTRACE_CONT, child, nullptr, passed_on);
  }
  if (WIFEXITED(status) && WEXITSTATUS(status) == is_refused) return std::nullopt;
  if (status != 0) throw std::runtime_error("the traced child failed");
  // Each call stops it twice, and the second mark makes two.
  return KernelWork{stops / 2 - 2, static_cast<std::uint64_t>(*faults)};
}

}  // namespace jostle

#include "engines/common/thread_state.hpp"

#include <fmt/format.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace jostle {
namespace {

std::string first_line(pid_t process, pid_t thread, const char* file) {
  std::string line;
  std::getline(std::ifstream(fmt::format("/proc/{}/task/{}/{}", process, thread, file)), line);
  return line;
}

}  // namespace

std::vector<pid_t> threads_of(pid_t process) {
  std::vector<pid_t> threads;
  std::error_code gone;
  for (std::filesystem::directory_iterator entry(fmt::format("/proc/{}/task", process), gone), end;
       !gone && entry != end; entry.increment(gone)) {
    threads.push_back(std::stoi(entry->path().filename().string()));
  }
  return threads;
}

bool may_await_a_timer(pid_t process) {
  // The kernel does not tell of `alarm`, but without a handler that would only end the process.
  std::ifstream status(fmt::format("/proc/{}/status", process));
  std::uint64_t caught = 0;
  for (std::string word; status >> word && word != "SigCgt:";) continue;
  status >> std::hex >> caught;
  return (caught >> (SIGALRM - 1) & 1) != 0 ||
         std::ifstream(fmt::format("/proc/{}/timers", process)).peek() != EOF;
}

ThreadState state_of(pid_t process, pid_t thread) {
  // Fields of proc(5), after the name in brackets.
  const std::string stat = first_line(process, thread, "stat");
  std::istringstream fields(stat.substr(stat.rfind(')') + 1));
  char status = 'R';
  std::string skipped;
  double user_ticks = 0;
  double system_ticks = 0;
  fields >> status;
  for (int i = 0; i < 10; ++i) fields >> skipped;
  fields >> user_ticks >> system_ticks;

  std::istringstream call(first_line(process, thread, "syscall"));
  long number = -1;
  unsigned long operation = 0;
  unsigned long timeout = 1;
  call >> number >> skipped >> std::hex >> operation >> skipped >> timeout;
  const auto command = static_cast<int>(operation) & FUTEX_CMD_MASK;
  const bool waits = number == SYS_futex && (command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET);
  // A thread that is stopped, or waits for a page, is no more to blame than one that waits for a
  // CPU.
  return {status != 'S', status == 'S' && waits && timeout == 0,
          Seconds((user_ticks + system_ticks) / static_cast<double>(sysconf(_SC_CLK_TCK)))};
}

}  // namespace jostle

// A correct register on a machine whose CPUs' counters start to drift apart. The executable's own
// readings of the counter are made to trap, and the handler gives the time.
#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <ctime>
#include <jostle/jostle.hpp>

#include "objects/atomic_register.hpp"

#if defined(__x86_64__) && !defined(JOSTLE_INSTRUMENTED)
extern "C" char __executable_start[], etext[];  // NOLINT(bugprone-reserved-identifier)

namespace {

std::uint64_t began = 0;

std::uint64_t nanoseconds() {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return static_cast<std::uint64_t>(time.tv_sec * 1'000'000'000 + time.tv_nsec);
}

void on_counter(int /*signal*/, siginfo_t* /*info*/, void* context) {
  constexpr std::uint64_t steady_for = 300'000'000;
  greg_t* registers = static_cast<ucontext_t*>(context)->uc_mcontext.gregs;
  std::uint64_t ticks = nanoseconds();
  if (ticks > began + steady_for)
    ticks += (ticks - began - steady_for) / 100 * static_cast<std::uint64_t>(sched_getcpu());
  registers[REG_RAX] = static_cast<std::uint32_t>(ticks);
  registers[REG_RDX] = static_cast<std::uint32_t>(ticks >> 32);
  registers[REG_RIP] += 2;
}

/// Turns each rdtsc beside an lfence into ud2. PR_SET_TSC would not do: some virtual machines
/// accept it, and do not trap.
[[gnu::constructor]] void trap_counter() {
  began = nanoseconds();
  struct sigaction action {};
  action.sa_sigaction = on_counter;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGILL, &action, nullptr);
  char* const first = __executable_start;
  const auto bytes = static_cast<std::size_t>(etext - first);
  if (mprotect(first, bytes, PROT_READ | PROT_WRITE | PROT_EXEC) != 0) std::abort();
  const auto is_fence = [&](std::size_t at) {
    return std::memcmp(first + at, "\x0f\xae\xe8", 3) == 0;
  };
  for (std::size_t at = 3; at + 5 <= bytes; ++at) {
    if (first[at] == 0x0f && first[at + 1] == 0x31 && (is_fence(at - 3) || is_fence(at + 2)))
      first[at + 1] = 0x0b;
  }
}

}  // namespace

/// A child process would put the handler away.
extern "C" sighandler_t signal(int number, sighandler_t handler) noexcept {
  return number == SIGILL ? SIG_DFL : ssignal(number, handler);
}
#endif

using objects::AtomicRegister;

const jostle::Scenario scenario = jostle::Register<AtomicRegister>("drifting-clock")
                                      .write(&AtomicRegister::write)
                                      .read(&AtomicRegister::read);

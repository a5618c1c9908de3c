// A correct register on a machine whose CPUs' counters start to drift apart. The kernel is told to
// trap rdtsc, and the handler gives the time.
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <ctime>
#include <jostle/jostle.hpp>

#include "objects/atomic_register.hpp"

#if defined(__x86_64__) && !defined(JOSTLE_INSTRUMENTED)
extern "C" char __executable_start, etext;  // NOLINT(bugprone-reserved-identifier)

namespace {

std::uint64_t began = 0;

/// The C library's own way would need rdtsc too.
std::uint64_t nanoseconds() {
  timespec time{};
  syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &time);
  return static_cast<std::uint64_t>(time.tv_sec * 1'000'000'000 + time.tv_nsec);
}

void on_counter(int /*signal*/, siginfo_t* /*info*/, void* context) {
  constexpr std::uint64_t steady_for = 300'000'000;
  greg_t* registers = static_cast<ucontext_t*>(context)->uc_mcontext.gregs;
  const auto* code = reinterpret_cast<const char*>(registers[REG_RIP]);
  const bool is_ours = code >= &__executable_start && code < &etext;
  std::uint64_t ticks = nanoseconds();
  if (is_ours && ticks > began + steady_for)
    ticks += (ticks - began - steady_for) / 100 * static_cast<std::uint64_t>(sched_getcpu());
  if (!is_ours) {
    // The kernel's clock stays right.
    prctl(PR_SET_TSC, PR_TSC_ENABLE);
    ticks = __builtin_ia32_rdtsc();
    prctl(PR_SET_TSC, PR_TSC_SIGSEGV);
  }
  registers[REG_RAX] = static_cast<std::uint32_t>(ticks);
  registers[REG_RDX] = static_cast<std::uint32_t>(ticks >> 32);
  registers[REG_RIP] += code[1] == 0x31 ? 2 : 3;
}

[[gnu::constructor]] void trap_counter() {
  began = nanoseconds();
  struct sigaction action {};
  action.sa_sigaction = on_counter;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGSEGV, &action, nullptr);
  prctl(PR_SET_TSC, PR_TSC_SIGSEGV);
}

}  // namespace

/// A child process would put the handler away.
extern "C" sighandler_t signal(int number, sighandler_t handler) noexcept {
  return number == SIGSEGV ? SIG_DFL : ssignal(number, handler);
}
#endif

using objects::AtomicRegister;

const jostle::Scenario scenario = jostle::Register<AtomicRegister>("drifting-clock")
                                      .write(&AtomicRegister::write)
                                      .read(&AtomicRegister::read);

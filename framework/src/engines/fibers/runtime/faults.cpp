#include "engines/fibers/runtime/faults.hpp"

#include <sys/time.h>

#include <csignal>
#include <cstdio>
#include <cstring>

#include "engines/fibers/memory/snapshot.hpp"
#include "engines/fibers/runtime/simulator.hpp"
#include "support/signals.hpp"

namespace jostle {
namespace {

void on_tick(int /*signal*/, siginfo_t* /*info*/, void* context) {
  if (FiberSimulator* simulator = FiberSimulator::current())
    simulator->on_tick(interrupted_at(context));
}

}  // namespace

void on_fault(int signal, siginfo_t* info, void* context) {
  if (signal == SIGSEGV && Snapshot::absorbs_fault(info->si_addr)) return;
  FiberSimulator* simulator = FiberSimulator::of_this_fiber();
  // The last bytes of a stack may be taken by the engine, but it is the subject that filled it.
  const bool overflows =
      simulator != nullptr && signal == SIGSEGV && simulator->is_in_guard(info->si_addr);
  if (overflows) this_thread.simulator = simulator;
  if (FiberSimulator::current() == nullptr) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
    return;
  }
  std::array<char, 128> text{};
  if (overflows) {
    std::snprintf(text.data(), text.size(), "an overflow of its %zu MiB stack",
                  Contexts::stack_bytes >> 20);
  } else {
    std::snprintf(text.data(), text.size(), "signal %d (%s)", signal, sigdescr_np(signal));
  }
  simulator->crash(text.data(), interrupted_at(context));
}

void catch_fiber_faults() {
  static std::array<char, std::size_t{256} << 10> handler_stack;
  const stack_t stack{handler_stack.data(), 0, handler_stack.size()};
  sigaltstack(&stack, nullptr);
  // The handlers may never return, so they must not leave their signal blocked.
  for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP})
    handle_signal(fault, on_fault, SA_NODEFER | SA_ONSTACK);
  Snapshot::allow_protection();
  is_in_runtime_library(nullptr);  // Its first call allocates.
  handle_signal(SIGVTALRM, on_tick, SA_NODEFER);
  const itimerval often{{0, 4000}, {0, 4000}};
  setitimer(ITIMER_VIRTUAL, &often, nullptr);
}

}  // namespace jostle

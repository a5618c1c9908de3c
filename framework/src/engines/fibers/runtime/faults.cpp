#include "engines/fibers/runtime/faults.hpp"

#include <sys/time.h>

#include <cstdio>
#include <cstring>

#include "engines/fibers/runtime/assembly_traps.hpp"
#include "support/signals.hpp"

namespace jostle {
namespace {

void on_tick(int /*signal*/, siginfo_t* /*info*/, void* context) {
  if (Simulator* simulator = this_thread.simulator)
    simulator->foreign.on_tick(interrupted_at(context));
}

void set_ticks(suseconds_t microseconds) {
  const itimerval often{{0, microseconds}, {0, microseconds}};
  setitimer(ITIMER_VIRTUAL, &often, nullptr);
}

}  // namespace

void FaultHandlers::on_fault(int signal, siginfo_t* info, void* context) {
  const bool is_access = signal == SIGSEGV && installed_ != nullptr;
  if (is_access && installed_->state_.absorbs_fault(info->si_addr)) return;
  // The last bytes of a stack may be taken by the engine, but it is the subject that filled it.
  const bool overflows = is_access && installed_->simulator_.steps.scheduler.contexts().is_in_guard(
                                          reinterpret_cast<std::uintptr_t>(info->si_addr));
  if (overflows) this_thread.simulator = &installed_->simulator_;
  if (this_thread.simulator == nullptr) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
    return;
  }
  std::array<char, 128> text{};
  if (overflows) {
    std::snprintf(text.data(), text.size(), "an overflow of its %zu MiB stack",
                  this_thread.simulator->steps.scheduler.contexts().own_stack().size() >> 20);
  } else {
    std::snprintf(text.data(), text.size(), "signal %d (%s)", signal, sigdescr_np(signal));
  }
  this_thread.simulator->steps.crash(text.data(), interrupted_at(context));
}

void FaultHandlers::handle(int signal) {
  // The traps of inline assembly pass on those that are not theirs.
  if (signal == SIGILL && handle_traps()) return;
  // The handler may never return, so it must not leave its signal blocked.
  handle_signal(signal, on_fault, SA_NODEFER | SA_ONSTACK);
}

FaultHandlers::FaultHandlers(Simulator& simulator, SubjectState& state)
    : simulator_(simulator), state_(state) {
  // Enough to unwind for a trace.
  static std::array<char, std::size_t{256} << 10> handler_stack;
  // The tick of common kernels, below which the timer gets no finer.
  constexpr suseconds_t tick = 4000;
  // A switch by the timer cannot be replayed, and real tests compute for long without a hook.
  constexpr suseconds_t tick_of_a_test = 100'000;
  installed_ = this;
  const stack_t stack{handler_stack.data(), 0, handler_stack.size()};
  sigaltstack(&stack, nullptr);
  std::ranges::for_each(signals, handle);
  state.allow_protection();
  is_in_runtime_library(nullptr);  // Its first call allocates.
  handle_signal(SIGVTALRM, on_tick, SA_NODEFER);
  set_ticks(simulator.steps.is_process ? tick_of_a_test : tick);
}

FaultHandlers::~FaultHandlers() {
  set_ticks(0);
  installed_ = nullptr;
}

}  // namespace jostle

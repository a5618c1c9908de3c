#include "fibers/faults.hpp"

#include <sys/time.h>

#include <csignal>
#include <cstdio>
#include <cstring>

#include "fibers/runtime.hpp"
#include "hooks/this_thread.hpp"
#include "support/signals.hpp"

namespace jostle {
namespace {

void on_fault(int signal, siginfo_t* info, void* context) {
  Runtime* runtime = this_thread.runtime;
  if (runtime == nullptr) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
    return;
  }
  std::array<char, 128> text{};
  if (signal == SIGSEGV &&
      runtime->contexts().is_in_guard(reinterpret_cast<std::uintptr_t>(info->si_addr))) {
    std::snprintf(text.data(), text.size(), "an overflow of its %zu MiB stack",
                  Contexts::stack_bytes >> 20);
  } else {
    std::snprintf(text.data(), text.size(), "signal %d (%s)", signal, sigdescr_np(signal));
  }
  runtime->fail(End::crashed, text.data(), interrupted_at(context));
}

void on_tick(int /*signal*/, siginfo_t* /*info*/, void* context) {
  // In a library, the fiber may hold a lock that the hooks do not know of.
  const void* pc = interrupted_at(context);
  if (this_thread.runtime != nullptr && is_in_executable(pc)) this_thread.runtime->on_tick(pc);
}

}  // namespace

void catch_fiber_faults() {
  static std::array<char, std::size_t{256} << 10> handler_stack;
  const stack_t stack{handler_stack.data(), 0, handler_stack.size()};
  sigaltstack(&stack, nullptr);
  // The handlers may never return, so they must not leave their signal blocked.
  for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP})
    handle_signal(fault, on_fault, SA_NODEFER | SA_ONSTACK);
  handle_signal(SIGVTALRM, on_tick, SA_NODEFER);
  const itimerval often{{0, 4000}, {0, 4000}};
  setitimer(ITIMER_VIRTUAL, &often, nullptr);
}

}  // namespace jostle

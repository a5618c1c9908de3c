#pragma once

#include <ucontext.h>

#include <csignal>

// The linker's names for the ends of this module's code.
// NOLINTNEXTLINE(bugprone-reserved-identifier)
extern "C" [[gnu::visibility("hidden")]] char __ehdr_start, _etext;

namespace jostle {

inline void handle_signal(int signal, void (*handler)(int, siginfo_t*, void*), int flags) {
  struct sigaction action {};
  action.sa_sigaction = handler;
  action.sa_flags = SA_SIGINFO | SA_RESTART | flags;
  sigaction(signal, &action, nullptr);
}

/// From a handler's third argument.
inline const void* interrupted_at(void* context) {
  const mcontext_t& registers = static_cast<ucontext_t*>(context)->uc_mcontext;
#if defined(__x86_64__)
  return reinterpret_cast<const void*>(registers.gregs[REG_RIP]);
#else
  return reinterpret_cast<const void*>(registers.pc);
#endif
}

/// The executable of a scenario, or the shared library that runs a test.
inline bool is_in_engines_module(const void* pc) { return pc >= &__ehdr_start && pc < &_etext; }

}  // namespace jostle

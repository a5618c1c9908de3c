#include "support/interrupt.hpp"

#include <atomic>
#include <csignal>

#include "support/shared_memory.hpp"

namespace jostle {
namespace {

/// Shared with child processes, which ignore the signals themselves.
std::atomic<bool>* interrupt_seen = nullptr;

}  // namespace

void catch_interrupts() {
  // It is never unmapped, since a signal may come while the process exits.
  if (interrupt_seen == nullptr) interrupt_seen = &**new Shared<std::atomic<bool>>();
  struct sigaction action {};
  action.sa_handler = [](int) { *interrupt_seen = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

bool interrupted() { return interrupt_seen != nullptr && *interrupt_seen; }

}  // namespace jostle

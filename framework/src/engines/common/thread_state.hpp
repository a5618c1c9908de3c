#pragma once

#include <sys/types.h>

#include <vector>

#include "support/deadline.hpp"

// What the kernel tells of another thread, so that one which waits for a CPU is not taken for
// stuck.
namespace jostle {

struct ThreadState {
  bool runnable = false;
  /// In a futex wait with no timeout.
  bool asleep_for_good = false;
  Seconds cpu_time{0};
};

std::vector<pid_t> threads_of(pid_t process);
/// Then a signal may yet wake it.
bool may_await_a_timer(pid_t process);
ThreadState state_of(pid_t process, pid_t thread);

}  // namespace jostle

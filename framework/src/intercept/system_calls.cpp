// System calls that are made by number: futexes and membarrier.
#include "intercept/system_calls.hpp"

#include <linux/futex.h>
#include <linux/membarrier.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cstdarg>

#include "intercept/waitable.hpp"

namespace jostle {
namespace {

long real_system_call(long number, const SystemCallArguments& a) {
  return JOSTLE_REAL(syscall)(number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

/// The kernel orders the futex word against its queue of sleepers with a full fence.
void take_futex_step(StepKind kind, const void* word, bool touches, const void* pc) {
  this_thread.simulator->fence(std::memory_order_seq_cst, pc);
  this_thread.simulator->await_turn(kind, word, touches ? sizeof(int) : 0, pc, TurnPurpose::other);
}

long wait_on_futex(const int* word, int expected, VirtualTime deadline, const void* pc) {
  Simulator& simulator = *this_thread.simulator;
  take_futex_step(StepKind::sleep, word, true, pc);
  if (simulator.read_futex(word, pc) != expected) return fail_with(EAGAIN);
  const Wakeup wakeup = simulator.sleep(word, deadline, true, pc);
  simulator.fence(std::memory_order_seq_cst, pc);
  return wakeup == Wakeup::timeout ? fail_with(ETIMEDOUT) : 0;
}

long simulate_futex(const SystemCallArguments& arguments, const void* pc) {
  Simulator& simulator = *this_thread.simulator;
  const auto* word = reinterpret_cast<const int*>(arguments[0]);
  const int command = static_cast<int>(arguments[1]) & FUTEX_CMD_MASK;
  const int value = static_cast<int>(arguments[2]);
  const int third = static_cast<int>(arguments[5]);
  if ((arguments[1] & FUTEX_CLOCK_REALTIME) != 0 && command != FUTEX_WAIT_BITSET)
    return fail_with(ENOSYS);
  const bool has_bits = command == FUTEX_WAIT_BITSET || command == FUTEX_WAKE_BITSET;
  if (arguments[0] % 4 != 0 || (has_bits && third == 0)) return fail_with(EINVAL);
  if (command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET) {
    const auto* time = reinterpret_cast<const timespec*>(arguments[3]);
    if (!is_valid_time(time) || (time != nullptr && time->tv_sec < 0)) return fail_with(EINVAL);
    return wait_on_futex(word, value, has_bits ? virtual_time_of(time) : deadline_after(time), pc);
  }
  if (command > FUTEX_LOCK_PI2 || command == FUTEX_FD) return fail_with(ENOSYS);
  const bool moves = command == FUTEX_REQUEUE || command == FUTEX_CMP_REQUEUE;
  if (!moves && command != FUTEX_WAKE && command != FUTEX_WAKE_BITSET)
    simulator.give_up("uses a futex operation other than wait, wake and requeue");
  if (moves && (value < 0 || static_cast<int>(arguments[3]) < 0)) return fail_with(EINVAL);
  // Waking does not touch the word, which may have been freed by then.
  take_futex_step(StepKind::wake, word, command == FUTEX_CMP_REQUEUE, pc);
  if (command == FUTEX_CMP_REQUEUE && *word != third) return fail_with(EAGAIN);
  // Sleepers are neither moved nor told apart by their bits. They are woken, as is always allowed.
  const bool wakes_all = moves || (has_bits && third != -1);
  return static_cast<long>(simulator.wake(
      word, wakes_all ? SIZE_MAX : static_cast<std::size_t>(std::max(value, 1)), pc));
}

long simulate_membarrier(const SystemCallArguments& arguments, const void* pc) {
  constexpr int fencing = MEMBARRIER_CMD_GLOBAL | MEMBARRIER_CMD_GLOBAL_EXPEDITED |
                          MEMBARRIER_CMD_PRIVATE_EXPEDITED |
                          MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE;
  // The kernel says whether a command is allowed. It takes long, so it is asked until it agrees.
  static int allowed = 0;
  const int command = static_cast<int>(arguments[0]);
  if (command == MEMBARRIER_CMD_QUERY || (command & (command - 1)) != 0 ||
      static_cast<int>(arguments[1]) != 0)
    return real_system_call(SYS_membarrier, arguments);
  if ((allowed & command) == 0 && real_system_call(SYS_membarrier, arguments) != 0) return -1;
  allowed |= command;
  if ((command & fencing) != 0) this_thread.simulator->fence_all_threads(pc);
  return 0;
}

}  // namespace

long simulate_system_call(long number, const SystemCallArguments& arguments, const void* pc) {
  switch (number) {
    case SYS_gettid: return gettid();
    case SYS_sched_yield: return sched_yield();
    case SYS_clock_gettime:
      return clock_gettime(static_cast<clockid_t>(arguments[0]),
                           reinterpret_cast<timespec*>(arguments[1]));
    case SYS_nanosleep: return nanosleep(reinterpret_cast<timespec*>(arguments[0]), nullptr);
    case SYS_futex: return simulate_futex(arguments, pc);
    case SYS_membarrier: return simulate_membarrier(arguments, pc);
    default: return real_system_call(number, arguments);
  }
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" long syscall(long number, ...) noexcept {
  SystemCallArguments arguments{};
  va_list list;
  va_start(list, number);
  for (long& argument : arguments) argument = va_arg(list, long);
  va_end(list);
  return this_thread.simulator == nullptr ? real_system_call(number, arguments)
                                          : simulate_system_call(number, arguments, JOSTLE_CALLER);
}

}  // namespace jostle

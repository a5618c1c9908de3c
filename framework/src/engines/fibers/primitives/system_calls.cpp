#include "engines/fibers/primitives/system_calls.hpp"

#include <linux/futex.h>
#include <linux/membarrier.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "engines/common/real_functions.hpp"
#include "engines/fibers/primitives/futex.hpp"

namespace jostle {

long SystemCalls::make_really(long number, const Arguments& a) {
  return JOSTLE_REAL(syscall)(number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

long SystemCalls::pass_on(long number, const Arguments& arguments) {
  steps_.scheduler.contexts().prepare_for_library();
  return make_really(number, arguments);
}

long SystemCalls::futex(const Arguments& arguments, const void* pc) {
  const Futex futex(steps_, reinterpret_cast<const int*>(arguments[0]), pc);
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
    const VirtualTime given = virtual_time_of(time);
    return futex.wait(value,
                      has_bits || given == no_timeout ? given : steps_.scheduler.time() + given);
  }
  if (command > FUTEX_LOCK_PI2 || command == FUTEX_FD) return fail_with(ENOSYS);
  const bool moves = command == FUTEX_REQUEUE || command == FUTEX_CMP_REQUEUE;
  if (!moves && command != FUTEX_WAKE && command != FUTEX_WAKE_BITSET)
    steps_.give_up("uses a futex operation other than wait, wake and requeue");
  if (moves && (value < 0 || static_cast<int>(arguments[3]) < 0)) return fail_with(EINVAL);
  // Sleepers are neither moved nor told apart by their bits. They are woken, as is always allowed.
  const bool wakes_all = moves || (has_bits && third != -1);
  return futex.wake(wakes_all ? SIZE_MAX : static_cast<std::size_t>(std::max(value, 1)),
                    command == FUTEX_CMP_REQUEUE ? std::optional(third) : std::nullopt);
}

long SystemCalls::membarrier(const Arguments& arguments, const void* pc) {
  constexpr int fencing = MEMBARRIER_CMD_GLOBAL | MEMBARRIER_CMD_GLOBAL_EXPEDITED |
                          MEMBARRIER_CMD_PRIVATE_EXPEDITED |
                          MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE;
  const int command = static_cast<int>(arguments[0]);
  if (command == MEMBARRIER_CMD_QUERY || (command & (command - 1)) != 0 ||
      static_cast<int>(arguments[1]) != 0)
    return pass_on(SYS_membarrier, arguments);
  if ((allowed_barriers_ & command) == 0 && pass_on(SYS_membarrier, arguments) != 0) return -1;
  allowed_barriers_ |= command;
  if ((command & fencing) == 0) return 0;
  // As if every thread ran a seq_cst fence.
  steps_.begin(StepKind::fence, pc);
  steps_.model().note_unknown_order("calls membarrier");
  steps_.model().order_all_threads();
  if (steps_.tracer.is_on())
    steps_.tracer.add({StepKind::fence, static_cast<std::uint8_t>(std::memory_order_seq_cst)}, pc);
  return 0;
}

long SystemCalls::make(long number, const Arguments& arguments, const void* pc) {
  switch (number) {
    case SYS_gettid: return gettid();
    case SYS_sched_yield: return sched_yield();
    case SYS_clock_gettime:
      return clock_gettime(static_cast<clockid_t>(arguments[0]),
                           reinterpret_cast<timespec*>(arguments[1]));
    case SYS_nanosleep:
      return nanosleep(reinterpret_cast<timespec*>(arguments[0]), nullptr);
      // The kernel would do the work of a ring unseen. Its users are ready for a kernel that has
      // none.
    case SYS_io_uring_setup:
      return steps_.scheduler.contexts().prepare_for_library(), fail_with(ENOSYS);
    case SYS_futex: return futex(arguments, pc);
    case SYS_membarrier: return membarrier(arguments, pc);
    case SYS_getpid:
    case SYS_getcpu:
    case SYS_getrandom:
    case SYS_sched_getaffinity:
    case SYS_sched_setaffinity: return pass_on(number, arguments);
    default:
      foreign_.take_unseen_call(reinterpret_cast<const void*>(JOSTLE_REAL(syscall)),
                                "a system call by its number", pc);
      return pass_on(number, arguments);
  }
}

}  // namespace jostle

#include "engines/threads/barrier.hpp"

#include <linux/futex.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <bit>
#include <climits>

#include "support/deadline.hpp"

namespace jostle {

// The futex word is the lower half of the count.
static_assert(std::endian::native == std::endian::little);

void SpinBarrier::wait_off_cpu() {
  // The awaited thread may only need this CPU. A yield that takes long gave it to other work.
  for (const Instant until = after(Seconds(0.0002)); shares_cpu_ && now() < until;) {
    sched_yield();
    if (is_open()) return;
  }
  // Seq_cst: either the last to arrive sees this sleeper, or the sleeper sees its arrival.
  ++counts_.sleepers;
  for (std::uint64_t seen = counts_.arrivals; seen < target_; seen = counts_.arrivals)
    syscall(SYS_futex, &counts_.arrivals, FUTEX_WAIT_PRIVATE, static_cast<std::uint32_t>(seen),
            nullptr);
  --counts_.sleepers;
}

void SpinBarrier::wake_all() { syscall(SYS_futex, &counts_.arrivals, FUTEX_WAKE_PRIVATE, INT_MAX); }

}  // namespace jostle

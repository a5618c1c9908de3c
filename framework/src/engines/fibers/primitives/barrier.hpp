#pragma once

#include <pthread.h>

#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

/// The first fields of glibc's. A barrier at rest has 0 in the first two.
struct BarrierState {
  unsigned arrived;
  unsigned generation;
  unsigned count;
};

/// As pthread_barrier_wait.
inline int wait_at_barrier(Steps& steps, pthread_barrier_t* barrier, const void* pc) {
  auto& state = *reinterpret_cast<BarrierState*>(barrier);
  const Waitable waitable(steps, barrier, pc);
  // The last to arrive may destroy the barrier at once, so the others sleep on an address within
  // it that only it wakes, and do not look again.
  const Waitable all_here(steps, &state.generation, pc);
  waitable.await_turn(StepKind::unlock, TurnPurpose::ordered);
  if (state.count == 0) steps.crash("a wait at a barrier that is destroyed, or was never made", pc);
  waitable.release();
  const bool is_last = ++state.arrived == state.count;
  if (is_last) {
    state.arrived = state.generation = 0;
    all_here.wake(SIZE_MAX);
  } else {
    // Only after a signal must it look, since the wake-up may have come during the handler.
    if (state.arrived == 1) state.generation = static_cast<unsigned>(steps.scheduler.activity) | 1;
    const unsigned generation = state.generation;
    while (all_here.sleep(no_timeout, SpuriousWakeup::ruled_out) != Wakeup::notified &&
           state.generation == generation)
      continue;
  }
  waitable.note_acquired();
  return is_last ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}

}  // namespace jostle

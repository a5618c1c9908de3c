#include "engines/fibers/primitives/clock.hpp"

namespace jostle {

void sleep_for(Steps& steps, VirtualTime duration, const void* pc) {
  // A sleep of years would wear the clock out.
  steps.scheduler.skip_time(std::min(duration, 30 * virtual_day));
  steps.begin(StepKind::yield, pc);
  steps.trace(StepKind::yield, nullptr, pc);
  steps.scheduler.note_wait(pc);
  steps.resume_at(pc);
}

VirtualTime read_clock(Steps& steps, const void* pc) {
  // Longer than any timeout that a thread waits out by watching the clock.
  if (steps.scheduler.may_delay_until(steps.scheduler.time() + virtual_day))
    steps.trace(StepKind::delay, nullptr, pc);
  return read_counter(steps);
}

VirtualTime read_counter(Steps& steps) {
  constexpr VirtualTime microsecond = 1000;
  Scheduler& scheduler = steps.scheduler;
  ++steps.activity;
  // Subjects draw random numbers from the low bits.
  scheduler.skip_time(microsecond + mix(scheduler.time()) % 1024);
  scheduler.spins().note_hidden_change();
  // A loop that only watches the clock must not keep the others from running.
  if (scheduler.spins().note_plain_access(SpinDetector::read_cost)) steps.give_way(nullptr);
  return scheduler.time();
}

}  // namespace jostle

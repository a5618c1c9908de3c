#include "engines/fibers/primitives/clock.hpp"

namespace jostle {

std::optional<VirtualTime> sleep_for(Steps& steps, VirtualTime duration, const void* pc) {
  Scheduler& scheduler = steps.scheduler;
  // A sleep of years would wear the clock out.
  duration = std::min(duration, 30 * virtual_day);
  const bool really_sleeps =
      (scheduler.keeps_time_in_order() || scheduler.expects_signals()) && duration > 0;
  if (!really_sleeps) scheduler.skip_time(duration);
  scheduler.note_sleep(duration);
  steps.begin(StepKind::yield, pc);
  steps.trace(StepKind::yield, nullptr, pc, really_sleeps ? duration : 0);
  if (scheduler.keeps_time_in_order()) scheduler.work_for(virtual_microsecond);
  scheduler.note_wait(pc);
  std::optional<VirtualTime> left;
  if (really_sleeps) {
    const VirtualTime until = scheduler.time() + duration;
    Wakeup wakeup = Wakeup::spurious;
    while (wakeup == Wakeup::spurious)
      wakeup = scheduler.sleep_on(nullptr, until, SpuriousWakeup::ruled_out);
    if (is_by_signal(wakeup)) left = until - std::min(until, scheduler.time());
    steps.note_time_passed();
  }
  steps.resume_at(pc);
  return left;
}

VirtualTime read_clock(Steps& steps, const void* pc) {
  Scheduler& scheduler = steps.scheduler;
  // Longer than any timeout that a thread waits out by watching the clock.
  // Where the clock cannot be turned back, such jumps would soon take it to a date that no subject
  // expects.
  const VirtualTime jump =
      scheduler.time_elapsed() < virtual_year ? virtual_day : 60 * virtual_second;
  if (scheduler.may_delay_until(scheduler.time() + std::min(jump, scheduler.delay_left())))
    steps.trace(StepKind::delay, nullptr, pc);
  return read_counter(steps);
}

VirtualTime read_counter(Steps& steps) {
  Scheduler& scheduler = steps.scheduler;
  ++scheduler.activity;
  scheduler.note_clock_read();
  scheduler.note_effect();
  // Subjects draw random numbers from the low bits.
  const VirtualTime time_taken = virtual_microsecond + mix(scheduler.time_elapsed()) % 1024;
  if (scheduler.keeps_time_in_order()) scheduler.work_for(time_taken);
  // No two readings are the same.
  scheduler.skip_time(scheduler.keeps_time_in_order() ? 1 : time_taken);
  scheduler.spins().note_hidden_change();
  // A loop that only watches the clock must not keep the others from running.
  if (scheduler.spins().note_plain_access(SpinDetector::read_cost)) steps.give_way(nullptr);
  return scheduler.time();
}

}  // namespace jostle

// Locks, sleeps and the clock, as steps.
#include "engines/fibers/runtime/simulator.hpp"

namespace jostle {

void FiberSimulator::await_turn(StepKind kind, const void* object, std::size_t size, const void* pc,
                                TurnPurpose purpose) {
  before(kind, pc, object);
  if (builds_graph()) graph_.take_turn(object, purpose, pc);
  if (size > 0) touch(object, 1, kind, pc);
  is_taking_lock_ = kind == StepKind::lock;
}

void FiberSimulator::tried_to_acquire(const void* object, bool succeeded, const void* pc) {
  if (!succeeded) return graph_.is_walking() ? void() : scheduler_.looked(object, pc);
  if (builds_graph()) graph_.acquired(object);
  if (mode_.weak) model_.acquire(object);
  calls_.may_take_effect(thread());
  scheduler_.changed();
  note(StepKind::lock, object, pc);
}

void FiberSimulator::released(const void* object, const void* pc) {
  if (builds_graph()) graph_.released(object);
  if (mode_.weak) model_.release(object);
  scheduler_.changed();
  scheduler_.wake(object, SIZE_MAX);
  note(StepKind::unlock, object, pc);
}

Wakeup FiberSimulator::sleep(const void* object, VirtualTime deadline, bool may_be_spurious,
                             const void* pc) {
  note(StepKind::sleep, object, pc);
  if (is_taking_lock_ && deadline == no_timeout && builds_graph()) graph_.block_on(object);
  const bool has_passed = deadline <= time();
  const Wakeup wakeup = scheduler_.sleep_on(object, deadline, may_be_spurious);
  // It may be polling.
  if (has_passed && !graph_.is_walking()) scheduler_.idle(pc);
  if (wakeup != Wakeup::notified) {
    note(wakeup == Wakeup::timeout ? StepKind::timeout : StepKind::spurious_wakeup, object, pc);
  } else if (scheduler_.may_delay_until(deadline)) {
    note(StepKind::delay, object, pc);
  }
  resume_in_unseen_code(pc);
  return wakeup;
}

std::size_t FiberSimulator::wake(const void* object, std::size_t most, const void* pc) {
  const std::size_t woken = scheduler_.wake(object, most);
  if (woken > 0) scheduler_.changed();
  for (std::size_t i = 0; i < woken && builds_graph(); ++i) {
    graph_.order(thread(), scheduler_.woken()[i]);
    graph_.note_effect();
  }
  note(StepKind::wake, object, pc, woken);
  return woken;
}

void FiberSimulator::yield(VirtualTime duration, const void* pc) {
  scheduler_.skip_time(duration);
  before(StepKind::yield, pc);
  note(StepKind::yield, nullptr, pc);
  if (!graph_.is_walking()) scheduler_.idle(pc);
  resume_in_unseen_code(pc);
}

VirtualTime FiberSimulator::read_clock(const void* pc) {
  // Longer than any timeout that a thread waits out by watching the clock.
  constexpr VirtualTime a_day = VirtualTime{86'400} * 1'000'000'000;
  if (scheduler_.may_delay_until(time() + a_day)) note(StepKind::delay, nullptr, pc);
  return read_counter();
}

VirtualTime FiberSimulator::read_counter() {
  ++activity_;
  // Subjects draw random numbers from the low bits.
  scheduler_.skip_time(1000 + mix(time()) % 1024);
  scheduler_.drifted();
  // A loop that only watches the clock must not keep the others from running.
  if (++plain_run_ >= longest_plain_run) give_way(nullptr);
  return time();
}

}  // namespace jostle

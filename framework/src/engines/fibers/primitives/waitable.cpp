#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

void Waitable::await_turn(StepKind kind, TurnPurpose purpose) const {
  steps_.begin(kind, pc_, object_);
  steps_.with_model([&](auto& model) { model.take_turn(object_, purpose, pc_); });
  if (touches_ == Touches::no) return;
  steps_.touch(object_, 1, kind, pc_);
  if (steps_.mode().thorough && steps_.may_race()) steps_.model().use(object_, pc_);
}

void Waitable::note_acquired() const {
  steps_.with_model([&](auto& model) { model.acquire(object_); });
  steps_.calls.may_take_effect(steps_.thread());
  steps_.scheduler.note_lock_change(object_, 1);
  steps_.trace(StepKind::lock, object_, pc_);
}

void Waitable::note_failed() const {
  if (steps_.observer != nullptr) steps_.observer->note_failed_try(object_);
  steps_.scheduler.note_read(object_, pc_);
}

Wakeup Waitable::block(VirtualTime deadline) const {
  if (deadline == no_timeout) {
    steps_.model().take_back_turn(object_);
    // Trying again when it is woken is no spin.
    steps_.scheduler.self().spin.note_effect();
  } else if (steps_.observer != nullptr) {
    steps_.observer->note_failed_try(object_);
  }
  return sleep(deadline, SpuriousWakeup::ruled_out);
}

void Waitable::release(Held held) const {
  Scheduler& scheduler = steps_.scheduler;
  steps_.with_model([&](auto& model) { model.release(object_); });
  held == Held::yes ? scheduler.note_lock_change(object_, -1) : scheduler.note_change();
  scheduler.wake(object_, SIZE_MAX);
  steps_.trace(StepKind::unlock, object_, pc_);
}

Wakeup Waitable::sleep(VirtualTime deadline, SpuriousWakeup spurious) const {
  Scheduler& scheduler = steps_.scheduler;
  steps_.trace(StepKind::sleep, object_, pc_);
  const bool has_passed = deadline <= scheduler.time();
  const Wakeup wakeup = scheduler.sleep_on(object_, deadline, spurious);
  // It may be polling.
  if (has_passed) scheduler.note_wait(pc_);
  if (wakeup == Wakeup::timeout) steps_.note_time_passed();
  if (wakeup == Wakeup::interrupted || is_by_signal(wakeup)) return wakeup;
  if (wakeup != Wakeup::notified) {
    steps_.trace(wakeup == Wakeup::timeout ? StepKind::timeout : StepKind::spurious_wakeup, object_,
                 pc_);
  } else if (scheduler.may_delay_until(deadline)) {
    steps_.trace(StepKind::delay, object_, pc_);
  }
  steps_.resume_at(pc_);
  return wakeup;
}

std::size_t Waitable::wake(std::size_t most) const {
  const std::span<const std::uint32_t> woken = steps_.scheduler.wake(object_, most);
  if (!woken.empty()) steps_.scheduler.note_change();
  for (const std::uint32_t sleeper : woken) {
    steps_.model().wake(sleeper);
    // A thread that is woken and waits again is not spinning.
    steps_.scheduler.note_effect_on(sleeper);
  }
  steps_.trace(StepKind::wake, object_, pc_, woken.size());
  return woken.size();
}

}  // namespace jostle

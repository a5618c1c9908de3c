#include "engines/fibers/primitives/cancellation.hpp"

#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

bool Cancellation::request(std::uint32_t thread, const void* pc) {
  steps_.model().note_unknown_order("cancels a thread");
  const Waitable all(steps_, this, pc, Waitable::Touches::no);
  all.await_turn(StepKind::wake, TurnPurpose::ordered);
  steps_.model().release(this);
  steps_.scheduler.note_change();
  steps_.trace(StepKind::cancel, nullptr, pc, thread);
  State& target = of(thread);
  const bool has_ended = steps_.scheduler.fibers()[thread].state == Fiber::State::finished;
  if (std::exchange(target.is_requested, true) || has_ended) return false;
  if (thread == steps_.thread()) return target.is_asynchronous && take_request();
  if (target.is_enabled && target.is_at_point) return steps_.scheduler.interrupt(thread), false;
  if (target.is_enabled && target.is_asynchronous)
    steps_.give_up("cancels a thread at no cancellation point");
  // Calls such as `open` are points too, and are left to the C library.
  steps_.excuse_stalls("cancels a thread that comes to no point which fibers know");
  return false;
}

bool Cancellation::take_request() {
  State& state = own();
  if (!state.is_requested || !state.is_enabled) return false;
  state.is_at_point = false;
  steps_.model().acquire(this);
  return true;
}

bool Cancellation::set_enabled(bool& is_enabled) {
  std::swap(own().is_enabled, is_enabled);
  return own().is_asynchronous && take_request();
}

bool Cancellation::set_asynchronous(bool& is_asynchronous) {
  std::swap(own().is_asynchronous, is_asynchronous);
  return own().is_asynchronous && take_request();
}

bool Cancellation::enter_point() {
  own().is_at_point = true;
  return take_request();
}

bool Cancellation::leave_point(bool has_got_it) {
  own().is_at_point = false;
  steps_.scheduler.take_interrupt();
  return (!has_got_it || own().is_asynchronous) && take_request();
}

}  // namespace jostle

// The scheduler's clock where delays are bounded, so that sleeps and timeouts end in their order.

#include "engines/fibers/scheduling/scheduler.hpp"

namespace jostle {

void Scheduler::charge_work() { work_.charge(current_, self_->shared_steps, activity); }

void Scheduler::work_for(VirtualTime time) {
  work_.add(current_, time);
  follow_work();
}

/// It stops at the first timeout, whose thread then has to work before more time can pass.
void Scheduler::follow_work() {
  charge_work();
  VirtualTime lead = no_timeout;
  VirtualTime first_timeout = no_timeout;
  for (std::uint32_t thread = 0; thread < fibers_.size(); ++thread) {
    if (is_eligible(thread) || (thread == current_ && can_run(thread)))
      lead = std::min(lead, work_.lead_of(thread));
    first_timeout = std::min(first_timeout, fibers_[thread].timeout);
  }
  if (lead != no_timeout) pass_time_until(std::min(time() + lead, first_timeout));
}

void Scheduler::pass_time_until(VirtualTime until) {
  const VirtualTime began = time();
  skip_to(until);
  if (std::ranges::min(fibers_, {}, &Fiber::timeout).timeout <= time()) {
    const VirtualTime last = time() + timer_slack;
    for (std::uint32_t thread = 0; thread < fibers_.size(); ++thread) {
      if (fibers_[thread].timeout <= last) time_out(thread);
    }
  }
  work_.pass(time() - began);
}

/// A thread that is only suspected of spinning may be at work, so the clock jumps only over those
/// that are proven to.
void Scheduler::end_stall_in_order() {
  if (spins_.is_first_stall()) {
    for (Fiber& fiber : fibers_) fiber.spin.is_proven = false;
  }
  spins_.note_stall();
  bool is_idle = true;
  bool may_change = false;
  VirtualTime first_timeout = no_timeout;
  for (const Fiber& fiber : fibers_) {
    const bool is_proven = spins_.is_proven(fiber.spin);
    is_idle &= fiber.state != Fiber::State::runnable || is_proven;
    // One that polls between its sleeps finds the same again.
    may_change |= fiber.timeout != no_timeout && (fiber.awaited != nullptr || !is_proven);
    first_timeout = std::min(first_timeout, fiber.timeout);
  }
  if (is_idle && !may_change) {
    const bool polls = count_of(Fiber::State::runnable) > 0 || first_timeout != no_timeout;
    end(polls ? End::repeating : End::asleep);
  }
  is_idle ? pass_time_until(first_timeout) : follow_work();
  list_eligible();
}

}  // namespace jostle

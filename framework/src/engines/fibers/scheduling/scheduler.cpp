#include "engines/fibers/scheduling/scheduler.hpp"

#include <algorithm>
#include <cstdlib>
#include <ctime>

#include "engines/common/unwinding.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

/// Timeouts and limits are looked at on multiples of this, which a replay passes at the same steps.
constexpr std::uint64_t checkpoint_steps = 1024;
/// A loop that only code beyond the hooks can end gets this many chances before its state counts.
constexpr std::uint64_t stalls_before_hashing = 2000;
constexpr std::uint64_t longest_period = 64;
/// Copying it is quicker than making one.
constinit Fiber fresh_fiber;

}  // namespace

void Scheduler::reset(std::size_t threads, Strategy& strategy, std::size_t calls) {
  contexts_.provide(threads);
  // Fibers keep references into it.
  fibers_.reserve(threads + most_started);
  fibers_.assign(threads, fresh_fiber);
  planned_ = threads;
  started_alive_ = 0;
  turn_began_ = stalls_ = 0;
  next_checkpoint_ = checkpoint_steps;
  strategy_ = &strategy;
  end_ = End::finished;
  fair_ = false;
  fair_after_ = strategy.may_be_unfair() ? UINT64_MAX : checkpoint_steps * (1 + calls / 16);
  skipped_time_ = VirtualTime{1'700'000'000} * 1'000'000'000;
  steps_ = unusual_choices_ = 0;
  still_since_ = Instant::max();
  fair_random_ = Random(0);
  turns_.clear();
  choices_.clear();
}

void Scheduler::run_alone(std::uint32_t thread) {
  in_task_ = true;
  current_ = thread;
  self_ = &fibers_[thread];
  self_->state = Fiber::State::runnable;
  self_->granted = false;
  alone_ = started_alive_ == 0;
  turn_ends_ = alone_ ? checkpoint_steps : 0;
  if (alone_) {
    const VirtualTime began = time();
    steps_before_alone_ = std::exchange(steps_, 0);
    skip_to(began);
  }
  contexts_.switch_to(thread);
  stop_being_alone();
  close_turn();
  in_task_ = false;
  if (end_ != End::finished) return;
  fibers_[thread].state = Fiber::State::finished;
  fibers_[thread].next = StepKind::invoke;
  fibers_[thread].granted = false;
}

void Scheduler::stop_being_alone() {
  if (!std::exchange(alone_, false)) return;
  const VirtualTime ended = time();
  turn_began_ = steps_ = steps_before_alone_;
  turn_ends_ = 0;
  skip_to(ended);
}

void Scheduler::start(std::uint32_t thread) {
  stop_being_alone();
  if (thread == fibers_.size()) {
    const OutsideSubject outside;
    contexts_.provide(thread + 1);
    fibers_.emplace_back();
  }
  fibers_[thread] = fresh_fiber;
  fibers_[thread].state = Fiber::State::runnable;
  ++started_alive_;
  changed();
  end_turn();
}

void Scheduler::finish_started() {
  self_->state = Fiber::State::finished;
  --started_alive_;
  note_progress();
}

void Scheduler::run_all() {
  turn_ends_ = 0;
  // The first choice is made on a fiber, as all others are, so that it too can end the round.
  current_ = 0;
  self_ = fibers_.data();
  contexts_.switch_to(0);
}

void Scheduler::close_turn() {
  if (alone_) return;
  if (!fair_ && !turns_.empty())
    turns_.back().steps += static_cast<std::uint32_t>(steps_ - turn_began_);
  turn_began_ = steps_;
}

void Scheduler::end(End end) {
  end_ = end;
  close_turn();
  go_home();
  std::abort();  // The fibers of a round that ends here are restarted, never resumed.
}

bool Scheduler::all_finished() const {
  return !in_task_ && std::ranges::all_of(fibers().first(planned_), [](const Fiber& fiber) {
    return fiber.state == Fiber::State::finished;
  });
}

void Scheduler::rest() {
  if (steps_ >= turn_ends_ || self_->state != Fiber::State::runnable) pass_on();
}

[[gnu::flatten, gnu::noinline]] void Scheduler::pass_on() {
  if (alone_) {
    turn_ends_ = steps_ + checkpoint_steps;
    return check_limits();
  }
  const Turn turn = next_turn();
  if (turn.steps == 0) return go_home();
  turn_ends_ = std::min(steps_ + turn.steps, next_checkpoint_);
  if (turn.thread == current_) return;
  current_ = turn.thread;
  self_ = &fibers_[current_];
  contexts_.switch_to(current_);
}

/// It has no steps if all have finished.
Turn Scheduler::next_turn() {
  close_turn();
  if (self_->state == Fiber::State::finished && all_finished()) return {0, 0};
  if (steps_ >= next_checkpoint_) {
    next_checkpoint_ += checkpoint_steps;
    fair_ |= steps_ >= fair_after_;
    for (std::uint32_t thread = 0; thread < fibers_.size(); ++thread) {
      if (fibers_[thread].timeout <= time()) time_out(thread);
    }
    check_limits();
  }
  find_someone_eligible();
  if (fair_) return fair_turn();
  // An adversary is after calls, not after the making or the destruction of the object.
  const Turn turn = in_task_ && strategy_->is_adversary() ? fair_turn() : strategy_->next(*this);
  if (turn.steps == 0) return all_finished() ? turn : next_turn();
  // An adversary's stalls are replayed from its recipe. Its turns matter only for an early crash.
  constexpr std::size_t most_turns_kept = 4096;
  if (turns_.empty() || (turns_.back().thread != turn.thread && turns_.size() < most_turns_kept))
    turns_.push_back({turn.thread, 0});
  return turn;
}

void Scheduler::find_someone_eligible() {
  bool spinning = false;
  std::uint32_t first_to_wake = 0;
  for (std::uint32_t thread = 0; thread < fibers_.size(); ++thread) {
    if (is_eligible(thread)) return;
    spinning |= can_run(thread);
    if (fibers_[thread].timeout < fibers_[first_to_wake].timeout) first_to_wake = thread;
  }
  ++epoch_;
  if (time_out(first_to_wake)) return;
  if (!spinning) end(End::asleep);
  if (++stalls_ >= stalls_before_hashing) watch_for_repeat();
}

void Scheduler::watch_for_repeat() {
  std::uint64_t state = 0;
  for (const Fiber& fiber : fibers_) state = mix(state + fiber.state_hash);
  if (stalls_ == stalls_before_hashing) {
    stalled_state_ = state;
  } else if (stalls_ <= stalls_before_hashing + longest_period && state == stalled_state_) {
    end(End::repeating);
  }
}

Turn Scheduler::fair_turn() {
  for (std::uint32_t thread = fair_random_.below(fibers_.size());; ++thread) {
    if (thread == fibers_.size()) thread = 0;
    // Turns of every length, so that a thread which needs to be left alone gets its chance.
    if (is_eligible(thread)) return {thread, 1U << fair_random_.below(11)};
  }
}

[[gnu::noinline]] void Scheduler::idle(const void* pc) {
  if (alone_) return;
  self_->watch = {};
  if (allows_long_spins_ && !fair_ && stalls_ == 0) {
    constexpr std::uint32_t most_spins = 64;
    if (std::exchange(self_->spun_in, epoch_) != epoch_) self_->spins = 0;
    if (++self_->spins <= most_spins) return;
  }
  self_->idle_in = epoch_;
  turn_ends_ = 0;
  if (stalls_ + 1 >= stalls_before_hashing && stalls_ <= stalls_before_hashing + longest_period) {
    self_->state_hash = hash_of_caller(pc, contexts_.stack_top());
  }
}

Wakeup Scheduler::sleep_on(const void* address, VirtualTime timeout, bool may_be_spurious) {
  Fiber& self = *self_;
  const bool is_timed = timeout != no_timeout;
  if (is_timed && (alone_ || timeout <= time())) {
    skip_to(timeout);
    return Wakeup::timeout;
  }
  if (alone_) end(End::asleep);
  const std::uint32_t early = choose_unusual(Choice::early_wakeup, 1U + is_timed + may_be_spurious);
  self.state = early == 0 ? Fiber::State::asleep : Fiber::State::runnable;
  self.wakeup = early == 2 || (early == 1 && !is_timed) ? Wakeup::spurious : Wakeup::timeout;
  self.next = StepKind::sleep;
  self.awaited = address;
  self.timeout = early == 0 ? timeout : no_timeout;
  self.asleep_since = steps_;
  pass_on();
  ++steps_;
  ++self.steps_in_call;
  self.granted = true;
  self.awaited = nullptr;
  if (self.wakeup == Wakeup::timeout) skip_to(timeout);
  return self.wakeup;
}

bool Scheduler::may_delay_until(VirtualTime time) {
  if (time == no_timeout || choose_unusual(Choice::delay, 2) == 0) return false;
  skip_to(time);
  return true;
}

/// A loop that waits again after each would never end, so a round has only a few.
std::uint32_t Scheduler::choose_unusual(Choice choice, std::uint32_t options) {
  const std::uint32_t chosen = unusual_choices_ < most_unusual_ ? choose(choice, options) : 0;
  unusual_choices_ += chosen == 0 ? 0 : 1;
  return chosen;
}

void Scheduler::skip_to(VirtualTime until) { skipped_time_ += until - std::min(until, time()); }

bool Scheduler::time_out(std::uint32_t thread) {
  Fiber& fiber = fibers_[thread];
  if (fiber.timeout == no_timeout) return false;
  skip_to(fiber.timeout);
  fiber.state = Fiber::State::runnable;
  fiber.timeout = no_timeout;
  fiber.awaited = nullptr;
  drifted();
  return true;
}

std::size_t Scheduler::wake(const void* address, std::size_t most) {
  waiters_.clear();
  for (std::uint32_t thread = 0; thread < fibers_.size(); ++thread) {
    if (fibers_[thread].awaited == address) waiters_.push_back(thread);
  }
  if (waiters_.size() > most) {
    std::ranges::sort(waiters_, {},
                      [&](std::uint32_t thread) { return fibers_[thread].asleep_since; });
    const std::uint32_t first = choose(Choice::waiter, static_cast<std::uint32_t>(waiters_.size()));
    std::rotate(waiters_.begin(), waiters_.begin() + first, waiters_.end());
    waiters_.resize(most);
  }
  for (const std::uint32_t thread : waiters_) {
    fibers_[thread].state = Fiber::State::runnable;
    fibers_[thread].timeout = no_timeout;
    fibers_[thread].awaited = nullptr;
    fibers_[thread].wakeup = Wakeup::notified;
  }
  return waiters_.size();
}

std::uint32_t Scheduler::choose(Choice choice, std::uint32_t options) {
  if (options == 1 || ((fair_ || alone_) && choice != Choice::of_program)) return 0;
  return choices_.emplace_back(strategy_->choose(choice, options));
}

void Scheduler::call_finished() {
  ++self_->calls_finished;
  self_->watch = {};
  self_->granted = false;
  self_->next = StepKind::invoke;
  self_->idle_in = 0;
  note_progress();
}

void Scheduler::note_progress() {
  stalls_ = 0;
  still_since_ = Instant::max();
}

[[gnu::noinline]] void Scheduler::check_limits() {
  End verdict = End::finished;
  {
    const OutsideSubject outside;
    const Instant at = now();
    if (at >= limits_.deadline || interrupted()) verdict = End::cut_short;
    // Patience is CPU time, so that a busy machine is not taken for a hang.
    const auto cpu_time = [] {
      return Seconds(static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
    };
    if (still_since_ == Instant::max()) {
      still_since_ = at;
      cpu_time_then_ = Seconds(-1);
    } else if (at - still_since_ > limits_.patience / 50 &&
               (fair_ || alone_ || fair_after_ != UINT64_MAX)) {
      if (cpu_time_then_ < Seconds(0)) cpu_time_then_ = cpu_time();
      if (cpu_time() - cpu_time_then_ > limits_.patience) verdict = End::stalled;
    }
  }
  if (verdict != End::finished) end(verdict);
}

}  // namespace jostle

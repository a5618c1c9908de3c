#include "engines/fibers/scheduling/scheduler.hpp"

#include <ctime>

#include "support/interrupt.hpp"

namespace jostle {
namespace {

/// Timeouts and limits are looked at on multiples of this, which a replay passes at the same steps.
constexpr std::uint64_t checkpoint_steps = 1024;
/// A round that takes over 64 steps a call is spinning where its strategy cannot tell.
constexpr std::uint64_t calls_a_checkpoint = checkpoint_steps / 64;
/// An adversary's stalls are replayed from its recipe. Its turns matter only for an early crash.
constexpr std::size_t most_turns_kept = 4096;
/// More than a search of all executions takes in one.
constexpr std::uint64_t steps_of_a_long_execution = 256 * checkpoint_steps;
/// Copying it is quicker than making one.
constexpr Fiber fresh_fiber;

}  // namespace

std::uint32_t StartTime::tomorrow() {
  static const auto day = static_cast<std::uint32_t>(std::time(nullptr) / 86'400 + 1);
  return day;
}

Scheduler::Scheduler(Contexts::Program program, RoundLimits limits)
    : contexts_(std::move(program)),
      turns_(1 + most_turns_kept, {UINT32_MAX, 0}),
      latest_turn_(turns_.data()),
      limits_(limits) {}

void Scheduler::reset(Strategy& strategy, Round round) {
  elapsed_before_round_ = was_clock_read_ ? time_elapsed() : limits_.start.elapsed;
  contexts_.provide(round.threads);
  if (eligible_.size() < round.threads + most_started) {
    eligible_.resize(round.threads + most_started);
    // Fibers keep references into it.
    fibers_.reserve(eligible_.size());
  }
  fibers_.resize(round.threads);
  std::ranges::fill(fibers_, fresh_fiber);
  planned_ = round.threads;
  strategy_ = &strategy;
  traits_ = strategy.traits();
  spins_.reset(round.long_spins);
  end_ = End::finished;
  is_fair_ = has_slow_turns_ = has_signals_ = false;
  alarm_ = no_timeout;
  next_step_ = 1;
  in_state_ = {0, 0, 0, round.threads};
  has_stale_list_ = true;
  started_alive_ = turn_began_ = steps_ = rare_events_ = 0;
  next_checkpoint_ = checkpoint_steps;
  exit_after_ = UINT64_MAX;
  fair_after_ = traits_.may_be_unfair || traits_.lasts
                    ? UINT64_MAX
                    : checkpoint_steps * (1 + round.calls / calls_a_checkpoint);

  skipped_time_ = limits_.start.day * virtual_day + elapsed_before_round_;
  is_unbounded_ = round.is_unbounded;
  if (is_unbounded_) [[unlikely]]
    lift_bounds();
  excuses_stalls_ = false;
  interrupted_.clear();
  // An adversary holds threads up for as long as it likes.
  delay_left_ = traits_.is_adversary ? no_timeout : limits_.max_delay;
  time_of_a_step_ = WorkClock::a_step;
  if (delay_left_ != no_timeout) [[unlikely]] {
    time_of_a_step_ = longest_delay_ = 0;
    has_slow_turns_ = true;
    work_.reset(round.threads, activity);
  }
  still_since_ = Instant::max();
  fair_random_ = Random(0);
  latest_turn_ = turns_.data();
  choices_.clear();
}

[[gnu::noinline]] void Scheduler::lift_bounds() {
  traits_.most_rare_events = UINT32_MAX;
  fair_after_ = std::max(fair_after_, steps_of_a_long_execution);
  time_slept_ = 0;
  known_times_.assign(planned_, skipped_time_);
}

[[gnu::noinline]] void Scheduler::run_alone(std::uint32_t thread) {
  is_in_task_ = true;
  current_ = thread;
  self_ = &fibers_[thread];
  set_state(thread, Fiber::State::runnable);
  next_step_ = 1;
  is_alone_ = started_alive_ == 0;
  turn_ends_ = is_alone_ ? checkpoint_steps : 0;
  if (is_alone_) {
    const VirtualTime began = time();
    steps_before_alone_ = std::exchange(steps_, 0);
    shared_steps_before_alone_ = self_->shared_steps;
    skip_to(began);
  }
  contexts_.switch_to(thread);
  stop_being_alone();
  close_turn();
  is_in_task_ = false;
  if (end_ != End::finished) return;
  set_state(thread, Fiber::State::finished);
  fibers_[thread].next = StepKind::invoke;
}

void Scheduler::stop_being_alone() {
  if (!std::exchange(is_alone_, false)) return;
  const VirtualTime ended = time();
  turn_began_ = steps_ = steps_before_alone_;
  self_->shared_steps = shared_steps_before_alone_;
  if (keeps_time_in_order()) [[unlikely]] {
    work_.restart(current_, self_->shared_steps);
    charge_work();
  }
  turn_ends_ = 0;
  skip_to(ended);
}

void Scheduler::start(std::uint32_t thread) {
  // The step was taken alone, but is an event.
  ++shared_steps_before_alone_;
  stop_being_alone();
  if (thread == fibers_.size()) {
    contexts_.provide(thread + 1);
    fibers_.emplace_back();
    ++in_state_[static_cast<std::size_t>(Fiber::State::finished)];
  }
  fibers_[thread] = fresh_fiber;
  if (is_unbounded_) known_times_.resize(fibers_.size(), known_times_[current_]);
  if (keeps_time_in_order()) work_.restart(thread, 0);
  set_state(thread, Fiber::State::runnable);
  ++started_alive_;
  note_change();
  end_turn();
}

void Scheduler::finish_started() {
  set_state(current_, Fiber::State::finished);
  --started_alive_;
  note_progress();
}

void Scheduler::begin_exit() {
  // A few thousand steps, in which a detached thread can finish what it was given.
  exit_after_ = steps_ + (is_unbounded_ ? 64 : 4) * checkpoint_steps;
}

void Scheduler::run_all() {
  turn_ends_ = 0;
  // The first choice is made on a fiber, as all others are, so that it too can end the round.
  current_ = 0;
  self_ = fibers_.data();
  contexts_.switch_to(0);
}

void Scheduler::close_turn() {
  if (!is_fair_) [[likely]]
    latest_turn_->steps += static_cast<std::uint32_t>(steps_ - turn_began_);
  turn_began_ = steps_;
}

void Scheduler::end(End end) {
  const bool is_stuck = end == End::asleep || end == End::repeating || end == End::stalled;
  if (is_stuck && exit_after_ == UINT64_MAX && kernel_ != nullptr) kernel_->check_hang();
  if (end == End::stalled && excuses_stalls_) end = End::unsupported;
  end_ = is_stuck && exit_after_ != UINT64_MAX ? End::exited : end;
  if (!is_alone_) close_turn();
  go_home();
  std::abort();  // The fibers of a round that ends here are restarted, never resumed.
}

/// Every fiber waits in this one function, so that the return from a switch is predicted.
[[gnu::noinline]] void Scheduler::pass_on(StepKind kind, const volatile void* address,
                                          const void* pc) {
  self_->next = kind;
  self_->next_address = address;
  self_->next_pc = pc;
  next_step_ = 1;
  if (is_alone_) [[unlikely]] {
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

[[gnu::cold, gnu::noinline]] void Scheduler::take_signals(StepKind kind,
                                                          const volatile void* address,
                                                          const void* pc) {
  // A thread that is ending has no thread-locals left for a handler.
  while (kind != StepKind::end && deliver_signals()) pass_on(kind, address, pc);
}

/// It has no steps if all have finished.
[[gnu::always_inline]] inline Turn Scheduler::next_turn() {
  close_turn();
  for (;;) {
    if (has_stale_list_) {
      // Every thread that has not finished is one that the subject has started.
      if (live_threads() + count_of(Fiber::State::at_barrier) == started_alive_ && !is_in_task_)
        return {0, 0};
      list_eligible();
    }
    const bool is_usual =
        steps_ < next_checkpoint_ && eligible_count_ > 0 && !has_slow_turns_ && !is_in_task_;
    const Turn turn =
        __builtin_expect(long{is_usual}, 1) != 0 ? strategy_->next(*this) : ask_strategy();
    if (turn.steps == 0) [[unlikely]]
      continue;
    if (latest_turn_->thread != turn.thread && latest_turn_ != &turns_.back() && !is_fair_)
        [[likely]]
      *++latest_turn_ = {turn.thread, 0};
    return turn;
  }
}

/// Or else take a fair turn, after all that must be seen to first.
[[gnu::noinline]] Turn Scheduler::ask_strategy() {
  if (keeps_time_in_order()) charge_work();
  if (steps_ >= next_checkpoint_) pass_checkpoint();
  if (eligible_count_ == 0 && count_of(Fiber::State::asleep) > 0 && kernel_ != nullptr)
    kernel_->wake_ready(), list_eligible();
  if (eligible_count_ == 0) keeps_time_in_order() ? end_stall_in_order() : end_stall();
  // An adversary is after calls, not after the making or the destruction of the object.
  if (!is_fair_ && !(is_in_task_ && traits_.is_adversary)) return strategy_->next(*this);
  return {fair_random_.pick(eligible()), random_turn_length(fair_random_)};
}

void Scheduler::list_eligible() {
  std::uint32_t* next = eligible_.data();
  std::uint32_t thread = 0;
  for (const Fiber& fiber : fibers_) {
    // A branch on their states would be mispredicted.
    *next = thread++;
    next += std::size_t{fiber.state == Fiber::State::runnable} &
            std::size_t{!spins_.is_suspected(fiber.spin)};
  }
  eligible_count_ = static_cast<std::size_t>(next - eligible_.data());
  // A suspicion ends with any change, which is too frequent to look for suspects.
  has_stale_list_ = eligible_count_ < count_of(Fiber::State::runnable);
}

void Scheduler::pass_checkpoint() {
  next_checkpoint_ += checkpoint_steps;
  if (steps_ >= exit_after_) end(End::exited);
  is_fair_ |= steps_ >= fair_after_;
  has_slow_turns_ |= is_fair_;
  if (is_fair_) spins_.stop_letting_off();
  if (keeps_time_in_order()) follow_work();
  for (std::uint32_t thread = 0; thread < fibers_.size(); ++thread) {
    if (fibers_[thread].timeout <= time() && !is_unbounded_) time_out(thread);
  }
  check_limits();
  list_eligible();
}

/// No thread is eligible.
void Scheduler::end_stall() {
  spins_.note_stall();
  const auto first_to_wake = std::ranges::min_element(fibers_, {}, &Fiber::timeout);
  const auto sleeper = static_cast<std::uint32_t>(first_to_wake - fibers_.begin());
  const bool has_woken = time_out(sleeper);
  if (has_woken) strategy_->note_timeout(sleeper);
  list_eligible();
  if (eligible_count_ == 0) strategy_->end_stall(), list_eligible();
  if (eligible_count_ == 0) end(End::asleep);
  const auto is_proven = [&](std::uint32_t thread) {
    return spins_.is_proven(fibers_[thread].spin);
  };
  if (!has_woken && std::ranges::all_of(eligible(), is_proven)) end(End::repeating);
}

[[gnu::noinline]] void Scheduler::suspect(const void* pc) {
  if (is_alone_ || !spins_.suspect(self_->spin, current_, pc)) return;
  has_stale_list_ = true;
  end_turn();
}

void Scheduler::give_way(const void* pc) {
  spins_.note_step();
  suspect(pc);
  next_step_ = 1;
  check_limits();
  await_step(StepKind::yield, nullptr, pc);
}

void Scheduler::suspend() {
  set_state(current_, Fiber::State::asleep);
  pass_on(self_->next, self_->last_address, self_->next_pc);
}

Wakeup Scheduler::sleep_on(const void* address, VirtualTime timeout, SpuriousWakeup spurious) {
  Fiber& self = *self_;
  if (take_interrupt()) return Wakeup::interrupted;
  if (const std::optional<Wakeup> wakeup = deliver_signals()) return *wakeup;
  const bool is_timed = timeout != no_timeout;
  const bool is_before_alarm = timeout <= alarm_;
  // Tests take their deadline a moment before they start the stopwatch, and count on this.
  if (is_timed && keeps_time_in_order() && timeout > time()) timeout += timer_slack;
  // The threads of a search take their steps in one order of many, and so none can know of the time
  // that the others have let pass.
  const VirtualTime known = is_unbounded_ ? known_times_[current_] : time();
  if (is_timed && (is_alone_ || timeout <= known)) {
    skip_to(timeout);
    return Wakeup::timeout;
  }
  if (is_alone_) end(End::asleep);
  const bool may_end_early = is_timed && timeout - known <= delay_left_ && is_before_alarm;
  timeout_on_offer_ = may_end_early ? std::optional(timeout - known) : std::nullopt;
  const std::uint32_t early = choose_rare_event(
      Choice::early_wakeup, 1U + may_end_early + (spurious == SpuriousWakeup::possible));
  if (early == 0) set_state(current_, Fiber::State::asleep);
  self.wakeup = early == 2 || (early == 1 && !may_end_early) ? Wakeup::spurious : Wakeup::timeout;
  if (early != 0 && self.wakeup == Wakeup::timeout && keeps_time_in_order()) {
    delay_left_ -= timeout - time();
    self.spin.suspected_in = 0;
  }
  self.awaited = address;
  self.timeout = early == 0 ? timeout : no_timeout;
  self.asleep_since = steps_;
  pass_on(StepKind::sleep, self.last_address, self.next_pc);
  ++steps_;
  ++self.steps_in_call;
  next_step_ = 0;
  self.awaited = nullptr;
  const Wakeup wakeup = self.wakeup;
  if (wakeup == Wakeup::timeout) delay_until(timeout), note_known_time(timeout);
  const std::optional<Wakeup> handled = deliver_signals();
  // The signal may have been ignored since.
  return wakeup == Wakeup::signalled ? handled.value_or(Wakeup::spurious) : wakeup;
}

bool Scheduler::time_out(std::uint32_t thread) {
  Fiber& fiber = fibers_[thread];
  if (fiber.timeout == no_timeout) return false;
  skip_to(std::exchange(fiber.timeout, no_timeout));
  set_state(thread, Fiber::State::runnable);
  fiber.spin.suspected_in = 0;
  // The end of a plain sleep tells its thread nothing new.
  if (std::exchange(fiber.awaited, nullptr) != nullptr) spins_.note_hidden_change();
  return true;
}

std::span<const std::uint32_t> Scheduler::wake(const void* address, std::size_t most) {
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
    set_state(thread, Fiber::State::runnable);
    fibers_[thread].timeout = no_timeout;
    fibers_[thread].awaited = nullptr;
    fibers_[thread].wakeup = Wakeup::notified;
  }
  return waiters_;
}

void Scheduler::interrupt(std::uint32_t thread) {
  Fiber& fiber = fibers_[thread];
  if (fiber.awaited == nullptr && fiber.timeout == no_timeout)
    return interrupted_.push_back(thread);
  set_state(thread, Fiber::State::runnable);
  fiber.timeout = no_timeout;
  fiber.awaited = nullptr;
  fiber.wakeup = Wakeup::interrupted;
}

void Scheduler::signal(std::uint32_t thread) {
  has_signals_ = true;
  Fiber& fiber = fibers_[thread];
  fiber.spin.suspected_in = 0;
  has_stale_list_ = true;
  if (fiber.awaited == nullptr && fiber.timeout == no_timeout) return;
  // A timeout that comes early stands for a delay, during which the signal would have come.
  set_state(thread, Fiber::State::runnable);
  fiber.timeout = no_timeout;
  fiber.wakeup = Wakeup::signalled;
}

std::uint32_t Scheduler::choose(Choice choice, std::uint32_t options) {
  if (options == 1 || ((is_fair_ || is_alone_) && choice != Choice::of_program)) return 0;
  const std::uint32_t chosen = strategy_->choose(choice, options);
  return traits_.lasts ? chosen : choices_.emplace_back(chosen);
}

std::uint32_t Scheduler::choose_rare_event(Choice choice, std::uint32_t options) {
  const std::uint32_t chosen =
      rare_events_ < traits_.most_rare_events ? choose(choice, options) : 0;
  rare_events_ += chosen == 0 ? 0 : 1;
  return chosen;
}

bool Scheduler::may_delay_until(VirtualTime until) {
  if (until == no_timeout) return false;
  const VirtualTime delay = until - std::min(until, time());
  if (keeps_time_in_order() && (delay == 0 || delay > delay_left_)) return false;
  if (choose_rare_event(Choice::delay, 2) == 0) return false;
  if (keeps_time_in_order()) delay_left_ -= delay;
  delay_until(until);
  return true;
}

void Scheduler::delay_until(VirtualTime until) {
  longest_delay_ = std::max(longest_delay_, until - std::min(until, time()));
  skip_to(until);
}

/// Ends the round if it has run for too long.
[[gnu::noinline]] void Scheduler::check_limits() {
  // Reading the CPU time is a system call, which waits until this share of the patience has passed.
  constexpr double unmeasured = 0.02;
  End verdict = End::finished;
  {
    const OutsideSubject outside;
    const Instant at = now();
    if (at >= limits_.deadline || interrupted()) verdict = End::cut_short;
    if (still_since_ == Instant::max() ||
        (std::exchange(has_changed_, false) && changes_are_progress_)) {
      still_since_ = at;
      cpu_time_then_.reset();
    } else if (at - still_since_ > limits_.patience * unmeasured &&
               (is_alone_ || !traits_.may_be_unfair)) {
      // Patience is CPU time, so that a busy machine is not taken for a hang.
      const Seconds cpu_time(static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
      cpu_time_then_ = cpu_time_then_.value_or(cpu_time);
      if (cpu_time - *cpu_time_then_ > limits_.patience) verdict = End::stalled;
    }
  }
  if (verdict != End::finished) end(verdict);
}

}  // namespace jostle

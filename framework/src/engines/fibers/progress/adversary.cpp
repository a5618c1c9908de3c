#include "engines/fibers/progress/adversary.hpp"

#include <algorithm>

namespace jostle {
namespace {

bool is_in_a_call(const Fiber& fiber) { return fiber.next != StepKind::invoke; }

Turn any_eligible(const Scheduler& scheduler, Random& random) {
  for (;;) {
    const std::uint32_t thread = random.below(scheduler.fibers().size());
    if (scheduler.is_eligible(thread)) return {thread, random_turn_length(random)};
  }
}

}  // namespace

[[gnu::flatten]] Turn Adversary::next(Scheduler& scheduler) {
  if (phase_ == Phase::filling) {
    const std::span<const Fiber> fibers = scheduler.fibers();
    if (std::ranges::count(fibers, Fiber::State::at_barrier, &Fiber::state) > 0) {
      if (scheduler.has_started_threads_alive()) return any_eligible(scheduler, random_);
      return {
          static_cast<std::uint32_t>(
              std::ranges::find(fibers, Fiber::State::runnable, &Fiber::state) - fibers.begin()),
          until_it_stops};
    }
    phase_ = Phase::leads;
    turn_began_ = scheduler.steps();
  }
  while (phase_ != Phase::release) {
    if (const std::optional<Turn> turn = turn_of_started_thread(scheduler)) return *turn;
    const std::uint32_t thread = thread_at(place_);
    if (turn_goes_on(scheduler, thread)) return {thread, 1};
    next_place(scheduler);
    if (phase_ == Phase::release) return {0, 0};
  }
  return release(scheduler);
}

/// They have theirs at the start of each cycle, unless the trial is one that stops threads.
std::optional<Turn> Adversary::turn_of_started_thread(Scheduler& scheduler) {
  // A few calls' worth.
  constexpr std::uint32_t steps = 64;
  for (; next_started_ < scheduler.fibers().size(); ++next_started_) {
    if (scheduler.fibers()[next_started_].state == Fiber::State::finished) continue;
    if (trial_.stops_threads()) {
      has_stopped_started_ = true;
      continue;
    }
    scheduler.time_out(next_started_);
    if (!scheduler.can_run(next_started_)) continue;
    has_run_started_ |= cycle_ >= grace_;
    has_lent_turn_ = true;
    return Turn{next_started_++, steps};
  }
  if (std::exchange(has_lent_turn_, false)) begin_turn(scheduler);
  return std::nullopt;
}

void Adversary::begin_turn(const Scheduler& scheduler) {
  const Fiber& fiber = scheduler.fibers()[thread_at(place_)];
  calls_at_turn_ = fiber.calls_finished;
  changes_at_turn_ = fiber.changes;
  turn_began_ = scheduler.steps();
}

bool Adversary::turn_goes_on(const Scheduler& scheduler, std::uint32_t thread) {
  // A thread that is to finish a call may never.
  constexpr std::uint64_t longest_turn = 30'000;
  const Actor& actor = trial_.actors[thread];
  const Fiber& fiber = scheduler.fibers()[thread];
  const std::uint64_t steps = scheduler.steps() - turn_began_;
  if (!scheduler.can_run(thread)) return false;
  if (phase_ == Phase::leads) return steps < actor.lead;
  if (actor.pace == Pace::stopped) return false;
  if (steps == 0) return true;
  if (!scheduler.is_eligible(thread) || steps >= longest_turn) return false;
  const std::uint32_t calls = fiber.calls_finished - calls_at_turn_;
  switch (actor.pace) {
    case Pace::steps: return steps < actor.count;
    case Pace::changes: return fiber.changes - changes_at_turn_ < actor.count && calls == 0;
    case Pace::before_write: return !may_write(fiber.next) && calls == 0;
    default:
      return calls < actor.count || (calls == actor.count &&
                                     (is_in_a_call(fiber) ? fiber.steps_in_call : 0) < actor.extra);
  }
}

void Adversary::next_place(Scheduler& scheduler) {
  if (++place_ == threads_.size()) {
    place_ = 0;
    if (std::exchange(phase_, Phase::cycles) == Phase::cycles) end_cycle(scheduler);
    cycle_began_ = scheduler.steps();
    next_started_ = static_cast<std::uint32_t>(threads_.size());
  }
  const std::uint32_t thread = thread_at(place_);
  const bool has_turn = phase_ == Phase::cycles && trial_.actors[thread].pace != Pace::stopped;
  if (has_turn && scheduler.fibers()[thread].state == Fiber::State::asleep &&
      !scheduler.time_out(thread))
    ++threads_[thread].turns_asleep;
  begin_turn(scheduler);
}

void Adversary::end_cycle(Scheduler& scheduler) {
  if (++cycle_ < grace_) return;
  std::uint64_t calls = 0;
  for (const Fiber& fiber : scheduler.fibers().first(threads_.size()))
    calls += fiber.calls_finished;
  if (cycle_ == grace_) {
    hold_all(scheduler);
    calls_at_grace_ = calls;
  }
  calls_finished_ = calls > calls_at_grace_;
  bool any_held = false;
  for (std::size_t thread = 0; thread < threads_.size(); ++thread) {
    any_held |= threads_[thread].held &=
        scheduler.fibers()[thread].calls_finished == threads_[thread].call;
  }
  const std::uint64_t left = grace_ + cycles_ - cycle_;
  // If nobody could take a step, nobody will in the cycles that are left.
  const bool is_frozen = scheduler.steps() == cycle_began_;
  if (any_held && left > 0 && !is_frozen) return;
  for (Watched& watched : threads_) watched.turns_asleep += is_frozen ? left : 0;
  phase_ = Phase::release;
  ended_ = runtime_.model().latest_stamp();
  runtime_.tracer().stop();
  runtime_.runner().wind_down();
}

void Adversary::hold_all(const Scheduler& scheduler) {
  began_ = runtime_.model().latest_stamp();
  calls_finished_ = false;
  for (std::size_t thread = 0; thread < threads_.size(); ++thread) {
    const Fiber& fiber = scheduler.fibers()[thread];
    const bool stopped = trial_.actors[thread].pace == Pace::stopped && was_cycling() &&
                         (phase_ != Phase::cycles || scheduler.outcome() != End::asleep);
    threads_[thread] = {fiber.calls_finished, is_in_a_call(fiber) && !stopped,
                        is_in_a_call(fiber) && stopped, 0};
  }
}

Turn Adversary::release(Scheduler& scheduler) {
  const auto is_still_held = [&](const Watched& watched) {
    return watched.held && scheduler.fibers()[static_cast<std::size_t>(&watched - threads_.data())]
                                   .calls_finished == watched.call;
  };
  // A call that waits with reason never finishes, and is left behind.
  constexpr std::uint64_t steps_for_the_rest = 20'000;
  const std::uint64_t limit =
      std::ranges::any_of(threads_, is_still_held) ? steps_to_finish_ : steps_for_the_rest;
  if (scheduler.steps() - turn_began_ > limit) scheduler.end(End::cut_short);
  return any_eligible(scheduler, random_);
}

}  // namespace jostle

#include "engines/fibers/progress/trial_runner.hpp"

#include <fmt/format.h>

#include "check/decide/waiting.hpp"

namespace jostle {
namespace {

constexpr std::uint64_t screening_cycles = 100;
constexpr std::uint64_t confirming_cycles = 1000;
// How far a thorough look goes. Code that spins and then falls back does so within a million turns.
// Where calls finish, each cycle needs more of them, and the look is left out if they are long.
constexpr std::uint64_t most_turns_held = 1'500'000;
constexpr std::uint64_t most_cycles_with_calls = 10'000;
constexpr std::uint64_t steps_of_a_cheap_trial = 200'000;
/// A call that is really held takes a step in every cycle, or in every other.
constexpr double least_steps_a_cycle = 0.45;
// How long the calls get to finish once they are let go: enough for most, and for any loop that
// ends.
constexpr std::uint64_t steps_after_screening = 20'000;
constexpr std::uint64_t steps_after_confirming = 2'000'000;
/// A call that outlasts those must also be so many times as long as any of its method.
constexpr std::uint64_t times_the_longest_call = 100;

bool is_for_good(End end) { return end == End::asleep || end == End::repeating; }

Guarantee weakest_refuted(const Trial& trial, const Adversary& adversary) {
  const bool some_stopped =
      adversary.has_stopped_started_threads() ||
      std::ranges::any_of(adversary.threads(), &Adversary::Watched::stopped_in_a_call);
  if (adversary.calls_finished()) return some_stopped ? wait_free : starvation_free;
  if (!some_stopped) return deadlock_free;
  return std::ranges::count(trial.actors, Pace::stopped, &Actor::pace) + 1 ==
                 std::ssize(trial.actors)
             ? obstruction_free
             : lock_free;
}

}  // namespace

bool TrialRunner::prepare(const Trial& trial, std::uint64_t cycles) {
  std::optional<Plan> plan = trial.plan(subject_, cycles);
  lacked_calls_ = !plan;
  if (plan) plan_ = std::move(*plan);
  return !lacked_calls_;
}

/// Whether at some moment of the cycles the container may have been empty, or full, for this call.
bool TrialRunner::may_be_waiting(const Call& held, Time began, Time ended) const {
  const Model& model = *subject_.models(plan_.capacity)[0];
  if (!may_wait(held, model)) return false;
  if (!model.is_container() || (is_put(held.op) && plan_.capacity == 0)) return true;
  // Calls that help it count once they have returned, and its rivals from their invocation on.
  std::vector<std::pair<Time, int>> changes{{began, 0}};
  for (const Call& call : history_.calls) {
    if (&call == &held || observes(call)) continue;
    const bool is_rival = is_put(call.op) == is_put(held.op);
    changes.emplace_back(is_rival ? call.invoked : call.returned, is_rival ? -1 : 1);
  }
  std::ranges::stable_sort(changes, {}, &std::pair<Time, int>::first);
  auto available =
      static_cast<std::int64_t>(is_put(held.op) ? plan_.capacity - plan_.prefix.level : 0);
  for (std::size_t i = 0; i < changes.size() && changes[i].first <= ended; ++i) {
    available += changes[i].second;
    const bool is_settled = i + 1 == changes.size() || changes[i + 1].first > began;
    if (is_settled && available <= 0) return true;
  }
  return false;
}

std::optional<Stall> TrialRunner::play(const Trial& trial, std::uint64_t cycles,
                                       std::uint64_t steps_to_finish) {
  Adversary adversary(trial, runtime_, cycles, steps_to_finish);
  const End end = runtime_.run(plan_, adversary);
  const Scheduler& scheduler = runtime_.scheduler();
  if (adversary.was_cycling() && (!is_for_good(end) || scheduler.is_alone())) return std::nullopt;
  if (adversary.was_cycling()) adversary.hold_all(scheduler);
  if (std::ranges::none_of(adversary.threads(), &Adversary::Watched::held)) return std::nullopt;
  judge_->load(plan_);
  for (std::size_t place = 0; place < trial.actors.size(); ++place) {
    const auto thread = static_cast<std::uint32_t>((trial.target + place) % trial.actors.size());
    const Adversary::Watched& watched = adversary.threads()[thread];
    if (!watched.held) continue;
    const Record& record = runtime_.calls().at(thread, watched.call).record;
    // A bulk call that added nothing is not in the history, but it never waits either.
    const auto call = std::ranges::find(history_.calls, record.invoked, &Call::invoked);
    if (call != history_.calls.end() && may_be_waiting(*call, adversary.began(), adversary.ended()))
      continue;
    calls_finished_ = adversary.calls_finished();
    slept_ = watched.turns_asleep >= cycles;
    all_slept_ = !adversary.has_run_started_threads();
    costs_.assign(trial.actors.size(), std::nullopt);
    for (std::size_t each = 0; each < costs_.size(); ++each) {
      const Adversary::Watched& other = adversary.threads()[each];
      if (!other.held) continue;
      all_slept_ &= other.turns_asleep >= cycles;
      if (const LoggedCall& held = runtime_.calls().at(each, other.call);
          held.record.returned != never)
        costs_[each] = held.steps + other.turns_asleep;
    }
    Stall stall{weakest_refuted(trial, adversary),
                thread,
                watched.call,
                plan_.threads[thread][record.action].method,
                {}};
    for (const Adversary::Watched& each : adversary.threads()) stall.held.push_back(each.held);
    if (adversary.was_cycling()) {
      stall.evidence = end == End::asleep ? "nobody is left to wake it" : "the whole state repeats";
      stall.cycles_shown = cycles;
    }
    return stall;
  }
  return std::nullopt;
}

std::optional<Stall> TrialRunner::screen(const Trial& trial) {
  return prepare(trial, screening_cycles) ? play(trial, screening_cycles, steps_after_screening)
                                          : std::nullopt;
}

bool TrialRunner::confirm(const Trial& trial, Stall& stall, Look look) {
  if (!stall.evidence.empty()) return true;
  if (all_slept_ && !calls_finished_) {
    stall.evidence = "it sleeps, and no thread that runs can wake it";
    return true;
  }
  // Where no call finishes, cycles are cheap and need no more calls.
  const bool needs_calls = calls_finished_;
  const std::uint64_t farthest =
      needs_calls ? most_cycles_with_calls : most_turns_held / trial.actors.size();
  const auto is_held_for = [&](std::uint64_t cycles) {
    const std::optional<Stall> again = play(trial, cycles, steps_after_confirming);
    return again && again->thread == stall.thread && again->call == stall.call &&
           again->refutes == stall.refutes;
  };
  if (!prepare(trial, needs_calls ? confirming_cycles : screening_cycles)) return false;
  // A held call that takes no more steps for being held is on its way through a long task, and the
  // others may only be waiting for it.
  Costs before;
  const auto all_grew_with = [&](std::uint64_t cycles) {
    const auto steps =
        static_cast<std::uint64_t>(least_steps_a_cycle * static_cast<double>(cycles));
    for (std::size_t i = 0; i < costs_.size(); ++i) {
      if (costs_[i] && before[i] && *costs_[i] < *before[i] + steps) return false;
    }
    return true;
  };
  Costs costs;
  for (const std::uint64_t cycles : {screening_cycles / 10, screening_cycles, confirming_cycles}) {
    before = costs_;
    if (!is_held_for(cycles)) return false;
    costs.push_back(costs_[stall.thread]);
    if (costs.back()) continue;
    stall.cycles_shown = cycles;
    break;
  }
  const bool was_cheap = runtime_.scheduler().steps() < steps_of_a_cheap_trial;
  if (!costs.back()) {
    // It does not finish even when left in peace. That must be beyond any loop seen so far.
    const MethodSteps& seen = runtime_.method_steps()[stall.method];
    stall.evidence = "it does not finish even when all threads run freely";
    return is_for_good(runtime_.outcome()) ||
           (runtime_.scheduler().steps() > steps_after_confirming && seen.calls > 0 &&
            seen.most_steps < steps_after_confirming / times_the_longest_call);
  }
  if (*costs[1] <= *costs[0] || !all_grew_with(confirming_cycles)) return false;
  stall.evidence =
      fmt::format("held for 10, 100 and 1,000 turns, it takes {}, {} and {} {}", *costs[0],
                  *costs[1], *costs[2], slept_ ? "steps and turns asleep" : "steps");
  if (look == Look::brief || (needs_calls && (!was_cheap || !trial.plan(subject_, farthest))))
    return true;
  before = costs_;
  return (!needs_calls || prepare(trial, farthest)) && is_held_for(farthest) &&
         all_grew_with(farthest);
}

History TrialRunner::illustrate(const Trial& trial, const Stall& stall) {
  prepare(trial, std::max(screening_cycles, stall.cycles_shown));
  Adversary adversary(trial, runtime_, stall.cycles_shown, steps_after_screening);
  runtime_.run(plan_, adversary, {.traced = true});
  judge_->load(plan_);
  History history = history_;
  for (Call& call : history.calls) {
    if (call.returned <= adversary.ended()) continue;
    call.returned = never;
    call.response = Value();
  }
  return history;
}

}  // namespace jostle

#include "engines/fibers/search/replay.hpp"

#include "engines/fibers/progress/trial_runner.hpp"
#include "engines/fibers/search/round_faults.hpp"
#include "engines/fibers/search/strategies.hpp"
#include "engines/fibers/trace/call_stacks.hpp"
#include "engines/fibers/trace/narration.hpp"
#include "result/kind.hpp"
#include "support/error.hpp"
#include "workload/planner.hpp"
#include "workload/prefix_calls.hpp"

namespace jostle {
namespace {

std::optional<Finding> replay_round(const Schedule& schedule, const Subject& subject,
                                    Runtime& runtime) {
  Script script(schedule.turns, schedule.choices);
  runtime.run(schedule.plan, script, schedule.mode.with_trace());
  RoundFaults faults(subject, runtime);
  faults.load_round(schedule.plan);
  if (!faults.shows(schedule.kind)) return std::nullopt;
  Finding finding = faults.describe(schedule.kind, after(Seconds(1)));
  for (const Kind other : consistency_conditions) {
    if (is_condition(schedule.kind) && other != schedule.kind && faults.shows(other))
      finding.also_refutes.push_back(other);
  }
  std::vector<std::uint32_t> stressed;
  if (schedule.kind == race_free) {
    const Race race = faults.races().at(0).first;
    stressed = {race.earlier.step, race.later.step};
  } else if (const auto& misuse = runtime.misuse()) {
    stressed = misuse->steps;
  }
  add_trace(finding, stressed, runtime, faults);
  if (schedule.plan.prefix.length() > 0)
    finding.steps.insert(finding.steps.begin(),
                         {"", PrefixCalls(subject).summary(schedule.plan.prefix)});
  return finding;
}

/// The same rounds each time, so that the replay stays exact. False if one does not finish.
bool use_other_objects(const Plan& like, const Subject& subject, Runtime& runtime) {
  constexpr std::uint64_t rounds = 16;
  Planner planner(subject);
  Plan plan;
  for (std::uint64_t seed = 0; seed < rounds; ++seed) {
    planner.plan({like.threads.size()}, Random(seed), plan);
    InOrder in_order;
    if (runtime.run(plan, in_order) != End::finished) return false;
  }
  return true;
}

std::optional<Finding> replay_trial(const Trial& trial, Kind kind, const Subject& subject,
                                    Runtime& runtime) {
  TrialRunner runner(subject, runtime);
  std::optional<Stall> stall = runner.screen(trial);
  if (!stall || stall->refutes != kind || !runner.confirm(trial, *stall, TrialRunner::Look::brief))
    return std::nullopt;
  const History history = runner.illustrate(trial, *stall);
  Symbols symbols;
  std::vector<std::string> others;
  std::string held_call;
  for (std::uint32_t thread = 0; thread < trial.actors.size(); ++thread) {
    const auto pending = std::ranges::find_if(
        history.calls, [&](const Call& call) { return call.thread == thread && call.pending(); });
    const bool is_stopped = trial.actors[thread].pace == Pace::stopped;
    if (thread == stall->thread) {
      held_call = pending == history.calls.end() ? "call" : invocation_text(*pending, history);
    } else if (!is_stopped && !stall->held[thread] &&
               (stall->refutes == starvation_free || stall->refutes == wait_free)) {
      others.push_back(thread_name(thread) + " finishes call after call");
    } else if (pending != history.calls.end()) {
      others.push_back(
          stance_of(runtime, thread, is_stopped ? Stance::stopped : Stance::waits, symbols));
    }
  }
  Finding finding{kind, "fibers"};
  finding.witness =
      last_calls(history, fmt::format("{}{}. Its {} never finishes: {}.",
                                      stance_of(runtime, stall->thread, Stance::waits, symbols),
                                      others.empty() ? "" : " while " + join(others, " and "),
                                      held_call, stall->evidence));
  finding.steps = narrate_fault(runtime, history, finding, {}, symbols);
  finding.history = std::make_shared<History>(history);
  return finding;
}

}  // namespace

void add_trace(Finding& finding, std::span<const std::uint32_t> stressed, const Runtime& runtime,
               RoundFaults& faults) {
  finding.steps = narrate_fault(runtime, faults.history(), finding, stressed, faults.symbols());
  finding.threads = origins_of(runtime, finding.steps, faults.symbols());
  const End end = runtime.outcome();
  if ((end != End::asleep && end != End::repeating && end != End::stalled) ||
      finding.kind == race_free || is_crash(finding.kind))
    return;
  // More make a sentence that nobody reads.
  constexpr std::size_t most_stances = 6;
  std::vector<std::string> stances;
  const std::span<const Fiber> fibers = runtime.scheduler().fibers();
  for (std::uint32_t thread = 0; thread < fibers.size() && stances.size() < most_stances;
       ++thread) {
    const bool is_stuck =
        fibers[thread].state != Fiber::State::finished && fibers[thread].next != StepKind::invoke;
    // The thread that waits for the others to end has no line of its own.
    if (is_stuck && runtime.tracer().whereabouts(thread)[0] != 0)
      stances.push_back(stance_of(runtime, thread, Stance::waits, faults.symbols()));
  }
  if (!stances.empty()) finding.witness.reason += " " + join(stances, ", and ") + ".";
}

void note_replay(Kind kind, std::optional<Finding> finding, Result& result) {
  result.engines["fibers"].rounds = 1;
  result.fibers.replayed = finding ? "reproduced" : "diverged";
  if (!finding) {
    return result.warn(
        fmt::format("the replay diverged, and did not show '{}' again: the code has changed, or "
                    "draws on randomness of its own",
                    words_of(kind)));
  }
  if (finding->history)
    result.calls = result.engines["fibers"].calls = finding->history->calls.size();
  if (finding->kind.is_guarantee()) ++result.tallies[finding->kind].violated;
  result.add(std::move(*finding));
}

std::optional<Finding> replay(const Schedule& schedule, const Subject& subject, Runtime& runtime) {
  const auto attempt = [&] {
    return schedule.trial ? replay_trial(*schedule.trial, schedule.kind, subject, runtime)
                          : replay_round(schedule, subject, runtime);
  };
  std::optional<Finding> finding = attempt();
  // An object's statics and thread-locals outlast it, and a program's do not.
  if (!subject.scenario().is_program()) {
    if (!finding) finding = attempt();
    if (!finding && !schedule.trial && use_other_objects(schedule.plan, subject, runtime) &&
        (finding = attempt()))
      finding->witness.reason += " It shows only after the same threads have used other objects.";
  }
  if (finding) finding->replay = to_token(schedule, subject);
  return finding;
}

}  // namespace jostle

#include "run/scenario_run.hpp"

#include "engines/common/budget.hpp"
#include "engines/fibers/fibers_run.hpp"
#include "engines/threads/bench_run.hpp"
#include "engines/threads/threads_run.hpp"
#include "result/kind.hpp"
#include "result/verdicts.hpp"
#include "run/litmus_run.hpp"
#include "run/provenance.hpp"
#include "support/error.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

Verdicts claims_of(const detail::Description& scenario, bool strict) {
  Verdicts claims;
  for (const detail::Claim& claim : scenario.claims) {
    const auto [entry, added] = claims.emplace(claim.guarantee, claim.verdict);
    if (entry->second != claim.verdict) {
      reject("the scenario {} both claims and violates {}", excerpt_of(scenario.name),
             key_of(entry->first));
    }
  }
  if (!scenario.promise.empty()) claims.emplace(keeps_promise, Verdict::holds);
  if (scenario.promise.empty() && !scenario.is_litmus &&
      std::ranges::none_of(consistency_conditions,
                           [&](const Guarantee guarantee) { return claims.contains(guarantee); })) {
    claims.emplace(linearizable, Verdict::holds);
  }
  for (const Guarantee guarantee : memory_guarantees) {
    // A litmus program allocates nothing.
    if (strict && !(scenario.is_litmus && guarantee == leak_free))
      claims.emplace(guarantee, Verdict::holds);
  }
  return claims;
}

void warn_of_thin_runs(Result& result) {
  constexpr std::uint64_t enough = 1000;
  for (const auto& [engine, effort] : result.engines) {
    const bool has_stamps =
        engine == "fibers"
            ? result.fibers.untestable.empty() && !is_blind(result)
            : engine == "threads" && result.threads.setup && result.threads.setup->clock != "none";
    if (!has_stamps) continue;
    if (effort.overlapping_calls < std::max(enough, effort.calls / 100)) {
      result.warn(fmt::format(
          "only {} of {} overlapped on {}: too few for a verdict that holds to mean much",
          abbreviated(effort.overlapping_calls), counted(effort.calls, "call"), engine));
    }
    if (effort.quiescent_points < enough) {
      result.warn(fmt::format("only {} on {}: too few for quiescent consistency to mean much",
                              counted(effort.quiescent_points, "quiescent point"), engine));
    }
  }
}

/// Real threads get the rest of their share at the end, and whatever the fibers have no use for.
void run_both(const Subject& subject, RunOptions options, Instant start, ScenarioRun& run) {
  Result& result = run.result;
  if (options.rounds != 0) {
    // What real threads happen to find must not steer the fibers.
    run_on_fibers(subject, options, start, Instant::max(), result);
    if (!interrupted() && !(options.until_found && has_shown_enough(result)))
      run.sample = run_on_threads(subject, options, start, Instant::max(), result);
    return;
  }
  const Seconds first = budget::first_on_real_threads(options.time, options.until_found);
  run.sample = run_on_threads(subject, options, start, after(first, start), result);
  if (!interrupted())
    run_on_fibers(subject, options, start,
                  after(first + options.time * (1 - budget::real_threads), start), result);
  const Instant deadline = after(options.time, start);
  if (interrupted() || deadline - now() < options.time * budget::least_worth_starting ||
      (options.until_found && has_shown_enough(result)))
    return;
  options.first_round = std::uint64_t{1} << 32;
  run_on_threads(subject, options, start, deadline, result);
}

void run_engines(const Subject& subject, const RunOptions& options, Instant start,
                 ScenarioRun& run) {
  Result& result = run.result;
  if (subject.scenario().is_litmus)
    return run_litmus(subject, options, after(options.time, start), result);
  const Instant deadline = options.rounds == 0 ? after(options.time, start) : Instant::max();
  if (options.bench) return run_bench(subject, options, deadline, result);
  if (options.engine == Engine::threads || !subject.is_instrumented()) {
    run.sample = run_on_threads(subject, options, start, deadline, result);
  } else if (options.engine == Engine::fibers) {
    run_on_fibers(subject, options, start, deadline, result);
  } else {
    run_both(subject, options, start, run);
  }
  if (!options.until_found) warn_of_thin_runs(result);
}

}  // namespace

ScenarioRun run_scenario(const Registered& registered, RunOptions options) {
  const Instant start = now();
  const detail::Description& scenario = *registered.plain;
  if (registered.instrumented == nullptr &&
      (options.engine == Engine::fibers || !options.replay.empty())) {
    reject("fibers need the scenario to be built by jostle_add_scenario or jostle_link_scenarios");
  }
  const Subject subject(scenario, registered.instrumented);
  ScenarioRun run;
  Result& result = run.result;
  result.name = scenario.name;
  result.model = scenario.model.empty() ? "own model" : scenario.model;
  result.queue_models.promise = scenario.promise;
  result.seed = options.seed;
  result.claims = claims_of(scenario, options.strict);
  result.provenance = provenance_of(scenario);
  if (!options.replay.empty()) {
    replay_on_fibers(subject, options, result);
  } else {
    run_engines(subject, options, start, run);
  }
  result.interrupted = interrupted();
  result.threads.stalled &= !result.has_hung();
  if (result.threads.stalled) {
    result.warn(
        "calls had stopped finishing when the time ran out; a longer --time tells whether they "
        "hang");
  }
  settle_verdicts(result);
  return run;
}

}  // namespace jostle

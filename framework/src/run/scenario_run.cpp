#include "run/scenario_run.hpp"

#include "report/guarantees.hpp"
#include "report/verdicts.hpp"
#include "run/bench_run.hpp"
#include "run/fibers_run.hpp"
#include "run/litmus_run.hpp"
#include "run/provenance.hpp"
#include "run/threads_run.hpp"
#include "support/error.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

Verdicts claims_of(const detail::Description& scenario) {
  Verdicts claims;
  for (const detail::Claim& claim : scenario.claims) {
    const auto [entry, added] = claims.emplace(key_of(claim.guarantee), claim.verdict);
    if (entry->second != claim.verdict) {
      reject("the scenario {} both claims and violates {}", excerpt_of(scenario.name),
             entry->first);
    }
  }
  if (!scenario.promise.empty()) claims.emplace(key_of(keeps_promise), Verdict::holds);
  if (scenario.promise.empty() && !scenario.is_litmus &&
      std::ranges::none_of(condition_names,
                           [&](const GuaranteeName& name) { return claims.contains(name.key); })) {
    claims.emplace(key_of(linearizable), Verdict::holds);
  }
  return claims;
}

void warn_of_thin_runs(Result& result) {
  constexpr std::uint64_t enough = 1000;
  for (const auto& [engine, effort] : result.engines) {
    const bool has_stamps =
        engine == "fibers" ? result.untestable.empty() && !is_blind(result)
                           : engine == "threads" && result.setup && result.setup->clock != "none";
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

/// Real threads go first, so that fibers can look for a trace of what they find; but only briefly,
/// since fibers find most faults sooner. They get the rest of their share at the end, and whatever
/// the fibers have no use for.
void run_both(const Subject& subject, RunOptions options, Instant start, ScenarioRun& run) {
  constexpr double share_of_threads = 0.4;
  Result& result = run.result;
  const Seconds first =
      std::min(options.time * share_of_threads, Seconds(options.until_found ? 0.25 : 1));
  run.sample = run_on_threads(subject, options, start, after(first, start), result);
  if (!interrupted())
    run_on_fibers(subject, options, start,
                  after(first + options.time * (1 - share_of_threads), start), result);
  const Instant deadline = after(options.time, start);
  if (interrupted() || deadline - now() < options.time / 10 ||
      (options.until_found && has_shown_enough(result)))
    return;
  options.first_round = std::uint64_t{1} << 32;
  run_on_threads(subject, options, start, deadline, result);
}

void run_engines(const Subject& subject, const RunOptions& options, Instant start,
                 ScenarioRun& run) {
  Result& result = run.result;
  const Instant deadline = after(options.time, start);
  if (subject.scenario().is_litmus) return run_litmus(subject, options, deadline, result);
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
  result.promise = scenario.promise;
  result.seed = options.seed;
  result.claims = claims_of(scenario);
  result.provenance = provenance_of(scenario);
  if (options.memory_model == MemoryModelKind::by_claims) {
    const auto is_about_memory = [](const detail::Claim& claim) {
      return claim.guarantee == race_free || claim.guarantee == weak_memory_safe;
    };
    const bool is_needed =
        scenario.is_litmus || std::ranges::any_of(scenario.claims, is_about_memory);
    options.memory_model = is_needed ? MemoryModelKind::cpp : MemoryModelKind::sc;
  }
  if (!options.replay.empty()) {
    replay_on_fibers(subject, options, result);
  } else {
    run_engines(subject, options, start, run);
  }
  result.interrupted = interrupted();
  result.stalled &= !result.has_hung();
  if (result.stalled) {
    result.warn(
        "calls had stopped finishing when the time ran out; a longer --time tells whether they "
        "hang");
  }
  settle_verdicts(result);
  return run;
}

}  // namespace jostle

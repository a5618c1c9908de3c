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
        engine == "fibers" ? result.untestable.empty()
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

void run_engines(const Subject& subject, const RunOptions& options, Instant start,
                 ScenarioRun& run) {
  Result& result = run.result;
  const Instant deadline = after(options.time, start);
  if (subject.scenario().is_litmus) return run_litmus(subject, options, deadline, result);
  if (options.bench) return run_bench(subject, options, deadline, result);
  const bool on_fibers = options.engine != Engine::threads && subject.is_instrumented();
  if (options.engine != Engine::fibers)
    run.sample =
        run_on_threads(subject, options, start, part_way(deadline, on_fibers ? 0.4 : 1), result);
  if (on_fibers && !interrupted()) run_on_fibers(subject, options, start, deadline, result);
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
    const bool is_needed = scenario.is_litmus || result.claims.contains(key_of(race_free)) ||
                           result.claims.contains(key_of(weak_memory_safe));
    options.memory_model = is_needed ? MemoryModelKind::cpp : MemoryModelKind::sc;
  }
  if (!options.replay.empty()) {
    replay_on_fibers(subject, options, result);
  } else {
    run_engines(subject, options, start, run);
  }
  result.interrupted = interrupted();
  settle_verdicts(result);
  return run;
}

}  // namespace jostle

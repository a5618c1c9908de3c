#include "run/scenario_run.hpp"

#include "report/guarantees.hpp"
#include "report/verdicts.hpp"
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
  if (std::ranges::none_of(condition_names,
                           [&](const GuaranteeName& name) { return claims.contains(name.key); })) {
    claims.emplace(key_of(linearizable), Verdict::holds);
  }
  return claims;
}

void warn_of_thin_runs(Result& result) {
  constexpr std::uint64_t enough = 1000;
  for (const auto& [engine, effort] : result.engines) {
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

void mark_untestable(std::string_view key, std::string_view why, Result& result) {
  result.basis[std::string(key)] = fmt::format("not testable {}", why);
}

}  // namespace

ScenarioRun run_scenario(const detail::Description& scenario, const RunOptions& options) {
  const Instant start = now();
  const Subject subject(scenario);
  ScenarioRun run;
  Result& result = run.result;
  result.name = scenario.name;
  result.model = scenario.model.empty() ? "own model" : scenario.model;
  result.seed = options.seed;
  result.claims = claims_of(scenario);
  run.sample = run_on_threads(subject, options, start, after(options.time, start), result);
  for (const GuaranteeName& name : progress_names)
    mark_untestable(name.key, "on real threads alone", result);
  if (options.clock == Clock::none) {
    for (const Guarantee timed : {linearizable, quiescently_consistent})
      mark_untestable(key_of(timed), "without stamps", result);
  } else {
    warn_of_thin_runs(result);
  }
  result.interrupted = interrupted();
  settle_verdicts(result);
  return run;
}

}  // namespace jostle

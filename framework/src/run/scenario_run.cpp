#include "run/scenario_run.hpp"

#include "engines/common/progress_line.hpp"
#include "engines/common/symbols.hpp"
#include "engines/fibers/fibers_run.hpp"
#include "engines/fibers/heap/heap.hpp"
#include "engines/fibers/primitives/threads.hpp"
#include "engines/fibers/replay_run.hpp"
#include "engines/fibers/verify_run.hpp"
#include "engines/fibers/weaken_run.hpp"
#include "engines/threads/bench_run.hpp"
#include "intercept/interception.hpp"
#include "result/doubts.hpp"
#include "result/kind.hpp"
#include "result/verdicts.hpp"
#include "run/litmus_run.hpp"
#include "run/provenance.hpp"
#include "run/sampled_run.hpp"
#include "run/test_frameworks.hpp"
#include "support/error.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

Verdicts claims_of(const detail::Description& scenario, const RunOptions& options) {
  Verdicts claims;
  for (const detail::Claim& claim : scenario.claims) {
    const auto [entry, added] = claims.emplace(claim.guarantee, claim.verdict);
    if (entry->second != claim.verdict) {
      reject("the scenario {} both claims and violates {}", excerpt_of(scenario.name),
             key_of(entry->first));
    }
  }
  if (!scenario.promise.empty()) claims.emplace(keeps_promise, Verdict::holds);
  if (scenario.promise.empty() && !scenario.is_litmus && !scenario.is_program() &&
      std::ranges::none_of(consistency_conditions,
                           [&](const Guarantee guarantee) { return claims.contains(guarantee); })) {
    claims.emplace(linearizable, Verdict::holds);
  }
  for (const Guarantee guarantee : memory_guarantees) {
    // A litmus program allocates nothing.
    if (options.strict && !(scenario.is_litmus && guarantee == leak_free))
      claims.emplace(guarantee, Verdict::holds);
  }
  const bool has_weak_rounds =
      options.engine != Engine::threads && options.memory_model == MemoryModelKind::cpp;
  for (const Guarantee guarantee : scenario.default_claims) {
    if (has_weak_rounds || !is_about_memory(guarantee)) claims.emplace(guarantee, Verdict::holds);
  }
  return claims;
}

void warn_of_thin_runs(Result& result) {
  constexpr std::uint64_t enough = 1000;
  for (const auto& [engine, effort] : result.engines) {
    const bool has_stamps =
        engine == "fibers"
            ? result.fibers.untestable.empty() && !is_blind(result) && !has_one_step_calls(result)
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

void run_engines(const Subject& subject, const RunOptions& options, Instant start,
                 ScenarioRun& run) {
  Result& result = run.result;
  const bool is_litmus = subject.scenario().is_litmus;
  if (options.weaken && is_litmus)
    reject("--weaken needs something that can fail, and a litmus program only prints");
  if (options.weaken) return weaken_on_fibers(subject, options, start, result);
  if (is_litmus) return run_litmus(subject, options, start, result);
  if (options.verify) return verify_on_fibers(subject, options, start, result);
  if (options.bench && subject.scenario().planning != detail::Planning::free)
    reject("--bench cannot measure a {}, whose calls wait for one another", result.model);
  if (options.bench) return run_bench(subject, options, after(options.time, start), result);
  run.sample = run_sampled(subject, options, start, result);
  if (!options.until_found && !result.is_program()) warn_of_thin_runs(result);
}

}  // namespace

ScenarioRun run_scenario(const Registered& registered, RunOptions options) {
  const Instant start = now();
  Heap::instance().stop_serving_statics();
  const detail::Description& scenario = *registered.plain;
  if (options.verify || options.weaken) options.engine = Engine::fibers;
  if (registered.instrumented == nullptr &&
      (options.engine == Engine::fibers || !options.replay.empty())) {
    reject("fibers need the scenario to be built by jostle_add_scenario or jostle_link_scenarios");
  }
  if (registered.instrumented != nullptr && options.engine != Engine::threads) {
    if (const std::string problem = secure_interception(); !problem.empty())
      reject("fibers cannot run this executable: {}. Change that flag, or use --engine threads",
             problem);
  }
  const Subject subject(scenario, registered.instrumented);
  ScenarioRun run;
  Result& result = run.result;
  result.name = scenario.name;
  result.model = !scenario.model.empty() ? scenario.model
                 : scenario.kind.empty() ? "own model"
                                         : scenario.kind;
  if (scenario.lacks_assertions)
    result.warn("NDEBUG is defined, so assert checks nothing; jostle::expect does");
  if (scenario.is_program() && has_unheard_test_framework())
    result.warn("a failed check of Catch2 does not fail a body; jostle::expect does");
  result.queue_models.promise = scenario.promise;
  result.seed = options.seed;
  result.claims = claims_of(scenario, options);
  result.provenance = provenance_of(scenario);
  result.project_folder = project_folder();
  if (!options.replay.empty()) {
    within_test_frameworks([&] { replay_on_fibers(subject, options, result); });
  } else {
    const ProgressLine progress(result, options);
    within_test_frameworks([&] { run_engines(subject, options, start, run); });
  }
  for (const Trouble hang : {Trouble::hang, Trouble::lost_wakeup}) {
    if (Threads::were_started_by_statics)
      withdraw(hang, result,
               "may be a wait for a thread that was started before main, which only `jostle test` "
               "keeps");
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

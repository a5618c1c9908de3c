// jostle::run, for a scenario that is called from another test framework.
#include "jostle/program.hpp"
#include "report/terminal.hpp"
#include "result/kind.hpp"
#include "result/result_json.hpp"
#include "result/status.hpp"
#include "run/scenario_run.hpp"
#include "support/error.hpp"

namespace jostle {

namespace {

Outcome run_registered(const Registered& scenario, const Settings& settings) {
  if (!(settings.time > Seconds(0))) reject("jostle::run needs a time above 0");
  RunOptions options;
  options.time = settings.time;
  options.engine = settings.engine;
  options.threads = settings.threads;
  options.seed = settings.seed;
  options.until_found = settings.until_found;
  options.strict = settings.strict;
  options.rounds = settings.rounds;
  const Result result = run_scenario(scenario, options).result;
  Outcome outcome{status_of(result), {}, result_text(result), to_json_line(result)};
  for (const Guarantee guarantee : all_guarantees)
    outcome.verdicts[guarantee] = result.verdict(guarantee);
  return outcome;
}

}  // namespace

Outcome run(std::string_view scenario, const Settings& settings) {
  if (scenario.empty()) reject("jostle::run needs a scenario's name");
  return run_registered(find_scenarios(scenario)[0], settings);
}

Outcome detail::run_description(const Description& description, const Settings& settings) {
  return run_registered(with_twin(description), settings);
}

}  // namespace jostle

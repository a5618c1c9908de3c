// jostle::run, for a scenario that is called from another test framework.
#include "jostle/run.hpp"
#include "report/terminal.hpp"
#include "result/kind.hpp"
#include "result/result_json.hpp"
#include "result/status.hpp"
#include "run/scenario_run.hpp"
#include "support/error.hpp"

namespace jostle {

Outcome run(std::string_view scenario, const Settings& settings) {
  if (scenario.empty() || !(settings.time > Seconds(0)))
    reject("jostle::run needs a scenario's name, and a time above 0");
  RunOptions options;
  options.time = settings.time;
  options.engine = settings.engine;
  options.threads = settings.threads;
  options.seed = settings.seed;
  options.until_found = settings.until_found;
  options.strict = settings.strict;
  options.rounds = settings.rounds;
  const Result result = run_scenario(find_scenarios(scenario)[0], options).result;
  Outcome outcome{status_of(result), {}, result_text(result), to_json_line(result)};
  for (const Guarantee guarantee : all_guarantees)
    outcome.verdicts[guarantee] = result.verdict(guarantee);
  return outcome;
}

}  // namespace jostle

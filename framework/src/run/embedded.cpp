// jostle::run, for a scenario that is called from another test framework.
#include "jostle/run.hpp"
#include "report/guarantees.hpp"
#include "report/result_json.hpp"
#include "report/status.hpp"
#include "report/terminal.hpp"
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
  for (std::size_t i = 0; i < guarantee_names.size(); ++i)
    outcome.verdicts[static_cast<Guarantee>(i)] = result.verdict(guarantee_names.at(i).key);
  return outcome;
}

}  // namespace jostle

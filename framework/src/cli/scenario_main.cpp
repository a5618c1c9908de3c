#include <random>

#include "cli/check_files.hpp"
#include "cli/command.hpp"
#include "history/binary.hpp"
#include "report/store.hpp"
#include "run/registry.hpp"
#include "run/scenario_run.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

struct ScenarioFlags {
  RunOptions options;
  std::string scenario;
  std::string out;
  std::string check;
  bool json = false;
};

void declare_flags(Command& command, ScenarioFlags& flags) {
  RunOptions& options = flags.options;
  command.duration("--time", options.time, "For each scenario; by default 2s");
  command.number("--threads", options.threads, 1, 1 << 20, "By default 2 to 4, varied");
  command.number("--seed", options.seed, 0, UINT64_MAX,
                 "By default a random one, which is printed");
  command.text("--out", "DIR", flags.out, "Store the result and its histories here");
  command.flag("--json", flags.json, "One JSON object a line");
  command.choice("--shape", options.shape, {"mixed", "rounds", "long"},
                 "Short rounds on fresh objects, long runs, or both");
  command.number("--calls", options.calls, 1, 100'000'000,
                 "For each thread in a round; by default varied");
  command.choice("--placement", options.placement, {"cores", "siblings", "numa"},
                 "Where threads are pinned");
  command.text("--cpus", "LIST", options.cpus, "Use only these, such as 0,2-5");
  command.choice("--clock", options.clock, {"tsc", "monotonic", "none"},
                 "With none, only program order is judged");
  command.duration("--patience", options.patience,
                   "How long no call may finish before that is a hang; by default 1s");
  command.text("--scenario", "NAME", flags.scenario,
               "Run only this one, where the executable has several");
  command.text("--check", "FILE", flags.check,
               "Check a saved history against the scenario's model");
}

std::vector<const detail::Description*> chosen_scenarios(const std::string& name) {
  std::vector<const detail::Description*> chosen;
  std::vector<std::string> names;
  for (const detail::Description& scenario : registered_scenarios()) {
    if (name.empty() || name == scenario.name) chosen.push_back(&scenario);
    names.push_back(excerpt_of(scenario.name));
  }
  if (names.empty()) reject("this executable defines no jostle::Scenario");
  if (chosen.empty()) reject("--scenario: {} is none of {}", excerpt_of(name), join(names, ", "));
  return chosen;
}

ExitStatus check_saved_run(const detail::Description& scenario, const ScenarioFlags& flags,
                           const CheckLimits& limits) {
  Questions questions{{}, usual_conditions()};
  questions.model = [&](const std::string& named) {
    if (!scenario.model.empty()) return model_named(named.empty() ? scenario.model : named);
    const std::string capacity = named.substr(std::min(named.size(), scenario.name.size() + 1));
    return custom_model(scenario, std::strtoull(capacity.c_str(), nullptr, 10));
  };
  ExitStatus status = as_claimed;
  const auto deliver = [&](const Result& result) {
    print_result(result, flags.json);
    status = status_of(result);
  };
  return check_files({flags.check}, questions, limits, deliver, [&] { return status; });
}

ExitStatus run_and_print(const detail::Description& scenario, const ScenarioFlags& flags) {
  ScenarioRun run = run_scenario(scenario, flags.options);
  try {
    if (!flags.out.empty()) {
      if (run.sample && !run.sample->calls.empty()) {
        write_file(fmt::format("{}/{}.sample.jostle", flags.out, file_stem(scenario.name)),
                   write_binary(*run.sample));
      }
      store_result(run.result, flags.out);
    }
  } catch (const InputError&) {
    print_result(run.result, flags.json);  // A full disk must not lose it.
    throw;
  }
  print_result(run.result, flags.json);
  return status_of(run.result);
}

}  // namespace
}  // namespace jostle

int main(int argc, char** argv) {
  using namespace jostle;
  const std::string path = argv[0];
  Command command(path.substr(path.rfind('/') + 1),
                  "Stress-tests a concurrent object, and says what it guarantees.");
  ScenarioFlags flags;
  flags.options.seed = std::random_device()() % 1'000'000'000;
  declare_flags(command, flags);
  return command.run(argc, argv, [&] {
    const auto scenarios = chosen_scenarios(flags.scenario);
    if (!flags.check.empty()) {
      return check_saved_run(
          *scenarios[0], flags,
          {command.has("--time") ? std::optional(flags.options.time) : std::nullopt, {}});
    }
    if (!flags.out.empty()) prepare_folder(flags.out);
    catch_interrupts();
    ExitStatus status = as_claimed;
    for (const detail::Description* scenario : scenarios) {
      status = worse(status, run_and_print(*scenario, flags));
      if (interrupted()) break;
    }
    return status;
  });
}

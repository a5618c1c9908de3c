#include <random>

#include "cli/check_files.hpp"
#include "cli/command.hpp"
#include "cli/search_flags.hpp"
#include "engines/common/budget.hpp"
#include "engines/fibers/search/schedule.hpp"
#include "history/binary.hpp"
#include "result/result_json.hpp"
#include "result/store.hpp"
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
  bool list = false;
  bool verbose = false;
};

void declare_flags(Command& command, ScenarioFlags& flags) {
  RunOptions& options = flags.options;
  command.choice("--engine", options.engine, {"all", "threads", "fibers"}, "By default both");
  command.duration("--time", options.time,
                   "For each scenario; by default 2s, and up to 20s while a claim is undecided; "
                   "27s with --weaken");
  command.number("--rounds", options.rounds, 1, UINT64_MAX >> 8,
                 "For each engine, in place of --time; on fibers the seed then fixes the result");
  command.flag("--strict", options.strict, "Also claim race_free, weak_memory_safe and leak_free");
  command.number("--threads", options.threads, 1, 1 << 20, "By default 2 to 4, varied");
  declare_search_flags(command, options);
  command.text("--out", "DIR", flags.out, "Store the result and its histories here");
  command.flag("--json", flags.json, "One JSON object a line");
  command.flag("--verbose", flags.verbose, "Print every finding in full, with all its steps");
  command.flag("--bench", options.bench,
               "Measure speed in place of guarantees, with up to --threads threads");
  command.flag("--verify", options.verify,
               "Cover every execution of a program, or of the plans within --threads and --calls");
  command.flag("--weaken", options.weaken,
               "Find the weakest memory orders that survive, or those that mend a fault");
  command.flag("--until-found", options.until_found,
               "End early once a claim is broken, or all claimed violations are found");
  command.list("--learned", options.learned,
               "What earlier runs kept for guidance; a soak passes it on");
  command.choice("--shape", options.shape, {"mixed", "rounds", "long"},
                 "Short rounds on fresh objects, long runs, or both");
  command.number("--calls", options.calls, 1, 100'000'000,
                 "For each thread in a round; by default varied");
  command.choice("--placement", options.placement, {"cores", "siblings", "numa"},
                 "Where threads are pinned");
  command.choice("--clock", options.clock, {"tsc", "monotonic", "none"},
                 "With none, only program order is judged");
  command.duration("--patience", options.patience,
                   "How long no call may finish before that is a hang; by default 0.5s");
  command.text("--scenario", "NAME", flags.scenario,
               "Run only this one, where the executable has several");
  command.flag("--list", flags.list, "Print the names of the scenarios, and run none");
  command.text("--check", "FILE", flags.check,
               "Check a saved history against the scenario's model");
}

void reject_conflicts(const Command& command, const RunOptions& options) {
  if (command.has("--rounds") && (command.has("--time") || options.bench))
    reject("--rounds cannot go with {}", options.bench ? "--bench" : "--time");
  if (!options.verify && !options.weaken) return;
  const char* mode = options.weaken ? "--weaken" : "--verify";
  for (const char* other : {"--rounds", "--bench", "--replay", "--strategy", "--max-delay"}) {
    if (command.has(other)) reject("{} cannot go with {}", mode, other);
  }
  if (options.engine == Engine::threads)
    reject("{} runs on fibers, and cannot go with --engine threads", mode);
  if (options.weaken && options.verify)
    reject("--weaken cannot go with --verify, which it runs by itself");
  if (options.weaken && options.memory_model == MemoryModelKind::sc)
    reject("--weaken cannot go with --memory-model sc, under which all orders are alike");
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
    print_result(result, flags.json, flags.verbose);
    status = status_of(result);
  };
  return check_files({flags.check}, questions, limits, deliver, [&] { return status; });
}

/// The words that run the same search again.
std::vector<std::string> same_search(const std::vector<std::string>& arguments,
                                     const Result& result) {
  std::vector<std::string> words;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const std::string& word = arguments[i];
    const bool is_dropped = word.starts_with("--out") || word.starts_with("--seed") ||
                            word.starts_with("--cpus") || word.starts_with("--learned") ||
                            word.starts_with("--scenario");
    if (is_dropped && word.find('=') == std::string::npos) ++i;
    if (!is_dropped && word != "--json") words.push_back(word);
  }
  words.insert(words.end(), {"--seed", std::to_string(result.seed)});
  if (find_scenarios("").size() > 1) words.insert(words.end(), {"--scenario=" + result.name});
  return words;
}

ExitStatus run_and_print(const Registered& registered, const ScenarioFlags& flags,
                         const std::vector<std::string>& arguments) {
  const detail::Description& scenario = *registered.plain;
  ScenarioRun run = run_scenario(registered, flags.options);
  for (Finding& finding : run.result.findings) {
    finding.command =
        shell_words(finding.replay.empty()
                        ? same_search(arguments, run.result)
                        : std::vector<std::string>{arguments[0], "--replay", finding.replay});
  }
  for (OrderAdvice& advice : run.result.fibers.memory_orders) {
    for (RefutedOrder& refuted : advice.next_weaker) {
      if (!refuted.replay.empty())
        refuted.command = shell_words({arguments[0], "--replay", refuted.replay});
    }
  }
  try {
    if (!flags.out.empty()) {
      if (run.sample && !run.sample->calls.empty()) {
        write_file(fmt::format("{}/{}.sample.jostle", flags.out, file_stem(scenario.name)),
                   write_binary(*run.sample));
      }
      store_result(run.result, flags.out);
    }
  } catch (const InputError&) {
    print_result(run.result, flags.json, flags.verbose);  // A full disk must not lose it.
    throw;
  }
  print_result(run.result, flags.json, flags.verbose);
  return status_of(run.result);
}

ExitStatus run_each(const std::vector<Registered>& scenarios, const ScenarioFlags& flags,
                    const std::vector<std::string>& arguments) {
  ExitStatus status = as_claimed;
  std::map<ExitStatus, std::vector<std::string>> names;
  for (const Registered& scenario : scenarios) {
    if (!flags.json && !names.empty()) print_out("\n");
    const ExitStatus own = run_and_print(scenario, flags, arguments);
    names[own].push_back(printable(scenario.plain->name));
    status = worse(status, own);
    if (interrupted()) break;
  }
  if (!flags.json && scenarios.size() > 1) {
    print_out(fmt::format(
        "\n{} of {} passed{}.\n", names[as_claimed].size(), counted(scenarios.size(), "scenario"),
        status == as_claimed ? ""
                             : fmt::format("; the exit status is {} because of {}",
                                           static_cast<int>(status), join(names[status], ", "))));
  }
  return status;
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
    std::vector<Registered> scenarios = find_scenarios(flags.scenario);
    if (flags.list) {
      print_out(std::string(scenario_list_heading) + "\n");
      for (const Registered& scenario : scenarios) print_out(scenario.plain->name + "\n");
      return as_claimed;
    }
    if (const std::string& token = flags.options.replay; !token.empty()) {
      const auto owner = std::ranges::find_if(
          scenarios, [&](const Registered& each) { return is_token_of(token, each.plain->name); });
      scenarios = {owner == scenarios.end() ? scenarios[0] : *owner};
    }
    if (!flags.check.empty()) {
      return check_saved_run(
          *scenarios[0].plain, flags,
          {command.has("--time") ? std::optional(flags.options.time) : std::nullopt, {}});
    }
    reject_conflicts(command, flags.options);
    if (!command.has("--time") && !command.has("--rounds")) {
      if (flags.options.weaken) flags.options.time = budget::weakening;
      flags.options.longest_time = budget::longest_by_default;
    }
    if (!flags.out.empty()) prepare_folder(flags.out);
    catch_interrupts();
    return run_each(scenarios, flags, {argv, argv + argc});
  });
}

#include <filesystem>
#include <mutex>

#include "cli/check_files.hpp"
#include "cli/commands/subcommands.hpp"
#include "report/formats/html.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

struct CheckFlags {
  std::vector<std::string> files;
  std::string model;
  std::string html;
  std::vector<std::string> conditions;
  CheckLimits limits;
  bool json = false;
  bool explain = false;
  bool verbose = false;
};

Condition condition_named(const std::string& given) {
  std::string name = lowercase(trim(given));
  std::ranges::replace(name, '-', '_');
  std::vector<std::string> known;
  for (const Condition condition : all_conditions) {
    if (name == key_of(condition)) return condition;
    std::ranges::replace(known.emplace_back(key_of(condition)), '_', '-');
  }
  reject("--condition: {} is none of {}", excerpt_of(given), join(known, ", "));
}

Questions questions_of(const CheckFlags& flags) {
  Questions questions;
  std::optional<Model> model;
  if (!flags.model.empty()) model = model_named(flags.model);
  questions.model = [model](const std::string& /*named*/) { return model; };
  for (const std::string& name : flags.conditions) {
    const Condition condition = condition_named(name);
    if (std::ranges::count(questions.conditions, condition) == 0)
      questions.conditions.push_back(condition);
  }
  questions.claimed = std::max<std::size_t>(1, questions.conditions.size());
  if (questions.conditions.empty()) questions.conditions = usual_conditions();
  questions.explain = flags.explain;
  return questions;
}

/// Gathers what the page shows of each history while it is loaded.
class SceneCollector {
 public:
  void inspect(const Result& result, const History& history, HistoryChecker& analyzer,
               const Models& models, Condition claimed) {
    constexpr std::size_t most_calls = 3000;
    ByName<Scene> scenes;
    for (const Finding& finding : result.findings)
      scenes.emplace(key_of(finding.kind), scene_of(finding.witness, &history, most_calls));
    if (scenes.empty()) {
      const bool holds = result.verdict(claimed) == Verdict::holds;
      scenes.emplace(
          "history",
          opening_scene(history, models, holds ? analyzer.decide(claimed, {}).order : Indices(),
                        most_calls));
    }
    const std::lock_guard lock(mutex_);
    scenes_[result.name] = std::move(scenes);
  }

  void add(const Result& result) {
    const std::lock_guard lock(mutex_);
    results_.push_back({{result}});
    // A check that was cut off has its witnesses, but no surroundings.
    for (const Finding& finding : result.findings)
      scenes_[result.name].try_emplace(std::string(key_of(finding.kind)),
                                       scene_of(finding.witness, nullptr, 0));
  }

  std::string page() {
    const std::lock_guard lock(mutex_);
    return html_page(results_, scenes_, {});
  }

 private:
  std::mutex mutex_;
  std::vector<Series> results_;
  Scenes scenes_;
};

ExitStatus check(CheckFlags flags) {
  // `--html HISTORY` alone writes the page beside the history.
  if (flags.files.empty() && !flags.html.empty() && !lowercase(flags.html).ends_with(".html")) {
    flags.files = {flags.html};
    flags.html += ".html";
    fmt::print(stderr, "Writing {}\n", printable(flags.html));
  }
  if (flags.files.empty()) reject("check needs at least one history file; see --help");
  std::error_code missing;
  for (const std::string& file : flags.files) {
    if (std::filesystem::equivalent(file, flags.html, missing))
      reject("--html: {} is one of the histories", printable(file));
  }
  Questions questions = questions_of(flags);
  SceneCollector collector;
  if (!flags.html.empty()) {
    questions.inspect = [&](const Result& result, const History& history, HistoryChecker& analyzer,
                            const Models& models) {
      collector.inspect(result, history, analyzer, models, questions.conditions[0]);
    };
  }
  ExitStatus status = as_claimed;
  const auto deliver = [&](const Result& result) {
    print_result(result, flags.json, flags.verbose);
    status = worse(status, status_of(result));
    if (!flags.html.empty()) collector.add(result);
  };
  return check_files(flags.files, questions, flags.limits, deliver, [&] {
    if (!flags.html.empty()) write_file(flags.html, collector.page());
    return status;
  });
}

}  // namespace

Body declare_check(Command& command) {
  auto flags = std::make_shared<CheckFlags>();
  CheckLimits& limits = flags->limits;
  command.positionals("FILE", flags->files, "Histories in any format; - is standard input", false);
  command.text("--model", "NAME", flags->model,
               "Such as queue, queue:4 or register; by default the file tells");
  command.list("--condition", flags->conditions,
               "What is claimed; by default linearizable, with the two weaker ones reported");
  command.option(
      "--time", "TIME",
      [&limits](const std::string& text) { limits.time = parse_duration(text, "--time"); },
      "For all files together; by default 10s for each");
  command.option(
      "--memory", "SIZE",
      [&limits](const std::string& text) { limits.memory = parse_bytes(text, "--memory"); },
      "For the whole process; by default searches stop at 2G");
  command.flag("--explain", flags->explain, "Print a legal order where there is one");
  command.text("--html", "PAGE", flags->html,
               "Also write a page that shows each history and its witnesses");
  command.flag("--verbose", flags->verbose, "Print every witness in full");
  command.flag("--json", flags->json, "One JSON object a line");
  return [flags] { return check(*flags); };
}

}  // namespace jostle

#include "cli/check_files.hpp"
#include "cli/subcommands.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

struct CheckFlags {
  std::vector<std::string> files;
  std::string model;
  std::vector<std::string> conditions;
  CheckLimits limits;
  bool json = false;
  bool explain = false;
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

ExitStatus check(const CheckFlags& flags) {
  ExitStatus status = as_claimed;
  const auto deliver = [&](const Result& result) {
    print_result(result, flags.json);
    status = worse(status, status_of(result));
  };
  return check_files(flags.files, questions_of(flags), flags.limits, deliver,
                     [&] { return status; });
}

}  // namespace

Body declare_check(Command& command) {
  auto flags = std::make_shared<CheckFlags>();
  CheckLimits& limits = flags->limits;
  command.positionals("FILE", flags->files, "Histories in any format; - is standard input");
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
  command.flag("--json", flags->json, "One JSON object a line");
  return [flags] { return check(*flags); };
}

}  // namespace jostle

#include <algorithm>
#include <filesystem>
#include <random>

#include "cli/commands/subcommands.hpp"
#include "cli/search_flags.hpp"
#include "engines/common/budget.hpp"
#include "report/formats/formats.hpp"
#include "report/test_text.hpp"
#include "result/result_json.hpp"
#include "result/store.hpp"
#include "result/suppressions.hpp"
#include "suite/find_tests.hpp"
#include "suite/suite_run.hpp"
#include "suite/test_process.hpp"
#include "support/debugger.hpp"
#include "support/files.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"

namespace jostle {
namespace {

struct TestFlags {
  std::vector<std::string> targets;
  TestSelection selection;
  RunOptions options;
  std::uint64_t jobs = 0;
  std::string suppressions;
  std::string out;
  std::string junit;
  bool json = false;
  bool list = false;
  bool verbose = false;
};

/// The file that ThreadSanitizer would read, if it is told of one.
std::string suppressions_of_sanitizer() {
  constexpr std::string_view key = "suppressions=";
  const char* given = std::getenv("TSAN_OPTIONS");
  const std::string_view options = given == nullptr ? "" : given;
  // Not `print_suppressions=`.
  std::size_t at = options.rfind(key);
  while (at != options.npos && at > 0 && options[at - 1] == '_') at = options.rfind(key, at - 1);
  if (at == options.npos) return "";
  const std::string_view value = options.substr(at + key.size());
  if (value.starts_with('"') || value.starts_with('\''))
    return std::string(value.substr(1, value.find(value[0], 1) - 1));
  return std::string(value.substr(0, value.find_first_of(" :,\t\n")));
}

/// It shows the finding again, or looks for it in the same way.
std::string command_for(const Finding& finding, const Result& result, const TestFlags& flags) {
  std::vector<std::string> words{program_invocation_name, "test", flags.selection.target};
  const auto add = [&](const std::string& flag, const std::string& value) {
    value.starts_with('-') ? words.push_back(flag + "=" + value)
                           : void(words.insert(words.end(), {flag, value}));
  };
  add("--filter", result.name);
  if (!flags.suppressions.empty()) add("--suppressions", flags.suppressions);
  finding.replay.empty() ? add("--engine", "threads") : add("--replay", finding.replay);
  if (!flags.selection.arguments.empty()) words.emplace_back("--");
  words.insert(words.end(), flags.selection.arguments.begin(), flags.selection.arguments.end());
  return shell_words(words);
}

/// Prints and stores the results as they come, and sums them up.
class TestReporter {
 public:
  explicit TestReporter(const TestFlags& flags) : flags_(flags) {}

  void add(const TestCase& test, std::optional<Result> result) {
    if (!result) {
      ++skipped_;
      const std::string line = skipped_test_text(test.request.name, test.obstacle, style_);
      return flags_.json ? fmt::print(stderr, "{}", line) : print_out(line);
    }
    for (Finding& finding : result->findings)
      finding.command = command_for(finding, *result, flags_);
    print_out(flags_.json ? to_json_line(*result) + "\n" : test_text(*result, style_));
    if (!flags_.out.empty()) store_result(*result, flags_.out);
    names_[status_of(*result)].push_back(result->name);
    without_threads_ += result->fibers.starts_no_thread && result->findings.empty() ? 1U : 0U;
    status_ = worse(status_, status_of(*result));
    if (!flags_.junit.empty()) results_.push_back(parse_result(to_json_line(*result)));
  }

  ExitStatus finish() {
    if (!flags_.junit.empty()) write_file(flags_.junit, junit_xml(results_));
    if (interrupted()) status_ = worse(status_, undecided);
    if (flags_.json) return status_;
    std::string text = fmt::format("{} passed", names_[as_claimed].size());
    if (without_threads_ > 0) text += fmt::format(" ({} with no thread)", without_threads_);
    for (const auto& [count, word] : {std::pair(names_[claim_violated].size(), "failed"),
                                      {names_[undecided].size(), "unknown"},
                                      {skipped_, "skipped"}}) {
      if (count > 0) text += fmt::format(", {} {}", count, word);
    }
    text += fmt::format("{}; seed {}.\n", interrupted() ? ", and then it was interrupted" : "",
                        flags_.options.seed);
    for (const std::string& name : names_[claim_violated])
      text += "  " + style_.paint(Tone::bad, "FAILED") + " " + name + "\n";
    print_out("\n" + text);
    return status_;
  }

 private:
  const TestFlags& flags_;
  TextStyle style_ = TextStyle::for_output(flags_.verbose);
  std::map<ExitStatus, std::vector<std::string>> names_;
  std::size_t without_threads_ = 0;
  std::size_t skipped_ = 0;
  ExitStatus status_ = as_claimed;
  std::vector<Result> results_;
};

std::vector<TestCase> tests_to_run(TestFlags& flags) {
  if (flags.targets.size() > 1)
    reject("test takes one executable or folder, and its arguments only after --");
  flags.selection.target = flags.targets[0];
  if (flags.suppressions.empty()) flags.suppressions = suppressions_of_sanitizer();
  if (!flags.suppressions.empty()) Suppressions().add_file(flags.suppressions);
  std::vector<TestCase> tests = find_tests(flags.selection);
  for (TestCase& test : tests) {
    test.request.options = flags.options;
    if (!flags.suppressions.empty())
      test.request.suppressions = std::filesystem::absolute(flags.suppressions);
  }
  return tests;
}

ExitStatus run_tests(TestFlags flags) {
  const std::vector<TestCase> tests = tests_to_run(flags);
  const auto is_a_test = [](const TestCase& test) { return !test.is_fixture; };
  if (flags.list) {
    for (const TestCase& test : tests)
      print_out(test.obstacle.empty() && is_a_test(test) ? test.request.name + "\n" : "");
    return as_claimed;
  }
  engine_folder();
  if (const auto count = std::ranges::count_if(tests, is_a_test); !flags.options.replay.empty()) {
    if (count != 1)
      reject("--replay is for one test, and {} are selected; name it with --filter", count);
    if (const TestCase& test = *std::ranges::find_if(tests, is_a_test); is_under_a_debugger())
      TestProcess::become(test, test.request);
  }
  Topology cpus;
  if (!flags.options.cpus.empty()) cpus.restrict_to(flags.options.cpus);
  if (!flags.out.empty()) prepare_folder(flags.out);
  if (!flags.junit.empty()) write_file(flags.junit, junit_xml({}));
  catch_interrupts();
  TestReporter reporter(flags);
  run_suite(tests, cpus,
            flags.jobs != 0 ? flags.jobs : std::min(cpus.cpus().size(), allowed_cpu_count()),
            [&](const TestCase& test, std::optional<Result> result) {
              reporter.add(test, std::move(result));
            });
  return reporter.finish();
}

}  // namespace

Body declare_test(Command& command) {
  auto flags = std::make_shared<TestFlags>();
  RunOptions& options = flags->options;
  options.seed = std::random_device()() % 1'000'000'000;
  options.patience = budget::longest_test_run;
  options.max_delay = Seconds(0);
  command.positionals(
      "TARGET", flags->targets,
      "An executable of jostle-cc's, or a CMake build folder; after --, arguments for the tests");
  command.words_after_dashes(flags->selection.arguments);
  command.text("--filter", "PATTERN", flags->selection.filter,
               "A test's name, or patterns with * and between them :");
  command.text("--exclude", "PATTERN", flags->selection.excluded, "Leave out the tests that fit");
  command.flag("--list", flags->list, "Print the names of the tests, and run none");
  command.duration("--time", options.time, "For each test; by default 2s");
  command.number("--rounds", options.rounds, 1, UINT64_MAX >> 8,
                 "Runs of each test, in place of --time; the seed then fixes the result");
  command.duration("--patience", options.patience,
                   "The longest that one run may take; by default 60s");
  command.flag("--until-found", options.until_found, "End a test's search at its first finding");
  command.number("--jobs", flags->jobs, 1, 1 << 16,
                 "How many tests run side by side; by default one for each CPU");
  command.choice("--engine", options.engine, {"all", "threads", "fibers"},
                 "By default fibers, and a run on real threads where they cannot go on");
  declare_search_flags(command, options);
  command.text("--suppressions", "FILE", flags->suppressions,
               "Known races, as for ThreadSanitizer; by default the file in TSAN_OPTIONS");
  command.flag("--strict", options.strict, "Changes nothing: a race always fails a test");
  command.text("--out", "DIR", flags->out, "Store the results here, for jostle report");
  command.text("--junit", "FILE", flags->junit, "Write JUnit XML");
  command.flag("--json", flags->json, "One JSON object for each test");
  command.flag("--verbose", flags->verbose, "Print every finding in full, with all its steps");
  return [flags, command] {
    if (command.has("--rounds") && command.has("--time")) reject("--rounds cannot go with --time");
    return run_tests(*flags);
  };
}

}  // namespace jostle

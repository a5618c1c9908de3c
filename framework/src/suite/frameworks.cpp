#include "suite/frameworks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "engines/common/budget.hpp"
#include "history/lines.hpp"
#include "support/process.hpp"

namespace jostle {
namespace {

using Words = std::vector<std::string>;

struct Listed {
  std::string name;
  /// They follow the arguments that are kept.
  Words selection;
};

bool is_catch(Framework framework) {
  return framework == Framework::catch2 || framework == Framework::catch3;
}

/// Catch2 takes any word that is no option's value for a choice of tests.
bool is_catch_selection(const Words& command, std::size_t index) {
  constexpr std::array<std::string_view, 29> with_values{"-o",
                                                         "--out",
                                                         "-r",
                                                         "--reporter",
                                                         "-n",
                                                         "--name",
                                                         "-x",
                                                         "--abortx",
                                                         "-w",
                                                         "--warn",
                                                         "-d",
                                                         "--durations",
                                                         "-D",
                                                         "--min-duration",
                                                         "-f",
                                                         "--input-file",
                                                         "-c",
                                                         "--section",
                                                         "-v",
                                                         "--verbosity",
                                                         "--order",
                                                         "--rng-seed",
                                                         "--use-colour",
                                                         "--colour-mode",
                                                         "--wait-for-keypress",
                                                         "--shard-count",
                                                         "--shard-index",
                                                         "--benchmark-samples",
                                                         "--benchmark-resamples"};
  return index > 0 && !command[index].starts_with('-') &&
         std::ranges::count(with_values, command[index - 1]) == 0;
}

/// As CMake's modules for these frameworks write each test.
bool selects_one_test(const TestCase& test) {
  const Words& command = test.command;
  if (is_catch(test.request.framework))
    return command.size() == 2 && is_catch_selection(command, 1) && test.request.name == command[1];
  const std::string_view flag =
      test.request.framework == Framework::googletest ? "--gtest_filter=" : "--test-case=";
  const char* several = test.request.framework == Framework::googletest ? "*?:-" : "*?,";
  return std::ranges::any_of(command, [&](const std::string& word) {
    return word.starts_with(flag) && word.find_first_of(several, flag.size()) == word.npos;
  });
}

Words listing_flags(Framework framework) {
  if (framework == Framework::googletest) return {"--gtest_list_tests"};
  if (framework == Framework::doctest) return {"--dt-list-test-cases", "--dt-no-colors"};
  if (framework == Framework::catch2) return {"--list-test-names-only"};
  return {"--list-tests", "--reporter", "xml"};
}

std::vector<Listed> read_googletest(const std::string& output, const Words& command) {
  const bool runs_disabled = std::ranges::any_of(command, [](const std::string& word) {
    return word.starts_with("--gtest_also_run_disabled_tests");
  });
  std::vector<Listed> tests;
  std::string suite;
  Lines lines(output);
  for (std::string_view line; lines.next(line);) {
    const bool is_indented = line.data() > output.data() && *std::prev(line.data()) == ' ';
    line = trim(line.substr(0, line.find("  #")));
    if (!is_indented) suite = line.ends_with('.') && line.find(' ') == line.npos ? line : "";
    if (!is_indented || suite.empty()) continue;
    const std::string name = suite + std::string(line);
    const bool is_disabled = name.starts_with("DISABLED_") ||
                             name.find("/DISABLED_") != name.npos || line.starts_with("DISABLED_");
    if (!is_disabled || runs_disabled) tests.push_back({name, {"--gtest_filter=" + name}});
  }
  return tests;
}

/// By their numbers, since doctest's names need not differ and may have its wildcards in them.
std::vector<Listed> read_doctest(const std::string& output) {
  std::vector<Listed> tests;
  Lines lines(std::string_view(output).substr(
      std::min(output.size(), output.find("[doctest] listing all test case names"))));
  int rules = 0;
  for (std::string_view line; lines.next(line);) {
    if (line.starts_with(std::string(70, '='))) {
      ++rules;
    } else if (rules == 1) {
      const std::size_t number = tests.size() + 1;
      tests.push_back(
          {std::string(line),
           {fmt::format("--dt-first={}", number), fmt::format("--dt-last={}", number)}});
    }
  }
  return tests;
}

Listed catch_test(std::string name) {
  std::string selection;
  for (const char letter : name) {
    const bool is_special = std::string_view("\\,[]*\"").find(letter) != std::string_view::npos ||
                            (selection.empty() && (letter == '~' || letter == '-'));
    selection += is_special ? std::string{'\\', letter} : std::string{letter};
  }
  return {std::move(name), {selection}};
}

std::vector<Listed> read_catch2(const std::string& output, int status) {
  std::vector<Listed> tests;
  Lines lines(output);
  for (std::string_view line; lines.next(line);)
    tests.push_back(
        catch_test(std::string(line.starts_with("\"#") ? line.substr(1, line.size() - 2) : line)));
  // Its status is their number, up to a byte's worth. Whatever else was printed came first.
  constexpr int most_told = 255;
  if (status > 0 && status < most_told && std::ssize(tests) > status &&
      std::ssize(tests) < most_told)
    tests.erase(tests.begin(), tests.end() - status);
  return tests;
}

std::vector<Listed> read_catch3(const std::string& output) {
  constexpr std::string_view tag = "<Name>";
  std::vector<Listed> tests;
  for (std::size_t at = 0; (at = output.find(tag, at)) != output.npos;) {
    at += tag.size();
    std::string name = output.substr(at, output.find('<', at) - at);
    for (const auto& [entity, letter] : {std::pair<std::string_view, char>("&lt;", '<'),
                                         {"&gt;", '>'},
                                         {"&quot;", '"'},
                                         {"&amp;", '&'}}) {
      for (std::size_t i = 0; (i = name.find(entity, i)) != name.npos; ++i)
        name.replace(i, entity.size(), 1, letter);
    }
    tests.push_back(catch_test(std::move(name)));
  }
  return tests;
}

std::vector<Listed> list_tests(const TestCase& whole) {
  const Framework framework = whole.request.framework;
  Words words = whole.command;
  for (std::string& flag : listing_flags(framework)) words.push_back(std::move(flag));
  Process listing(words, [&] { whole.enter(); });
  listing.child().wait_until(after(budget::longest_test_run));
  listing.child().kill();
  const std::optional<int> status = listing.child().exit_status();
  if (!status || (*status != 0 && framework != Framework::catch2)) return {};
  if (framework == Framework::googletest) return read_googletest(listing.output(), words);
  if (framework == Framework::doctest) return read_doctest(listing.output());
  return framework == Framework::catch2 ? read_catch2(listing.output(), *status)
                                        : read_catch3(listing.output());
}

}  // namespace

std::vector<TestCase> split_into_tests(const TestCase& whole) {
  const Framework framework = whole.request.framework;
  const bool is_judged_whole = !whole.request.passes_with.empty();
  if (framework == Framework::none || is_judged_whole || selects_one_test(whole)) return {whole};
  std::vector<TestCase> tests;
  std::map<std::string, int> times_seen;
  for (const Listed& listed : list_tests(whole)) {
    TestCase& test = tests.emplace_back(whole);
    const int times = ++times_seen[listed.name];
    test.inner_name =
        printable(times == 1 ? listed.name : fmt::format("{} ({})", listed.name, times));
    test.command.clear();
    for (std::size_t i = 0; i < whole.command.size(); ++i) {
      if (!is_catch(framework) || !is_catch_selection(whole.command, i))
        test.command.push_back(whole.command[i]);
    }
    test.command.insert(test.command.end(), listed.selection.begin(), listed.selection.end());
  }
  return tests.empty() ? std::vector{whole} : tests;
}

}  // namespace jostle

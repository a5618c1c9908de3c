#include "suite/find_tests.hpp"

#include <algorithm>
#include <filesystem>
#include <map>

#include "suite/ctest.hpp"
#include "suite/executables.hpp"
#include "suite/frameworks.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

void note_executable(TestCase& test) {
  if (!test.obstacle.empty()) return;
  const std::string path = std::filesystem::path(test.folder) / test.command[0];
  const Executable& executable = inspect_executable(path);
  test.request.framework = executable.framework;
  test.request.project_folder = project_folder_of(path);
  if (executable.has_hooks) return void(test.is_fixture = false);
  if (test.is_fixture) return;
  test.obstacle = executable.is_static
                      ? "it is linked with -static, so nothing can stand in for its C library"
                      : "it was not built by jostle-cc or jostle-c++";
}

std::vector<TestCase> tests_of_executable(const TestSelection& selection) {
  TestCase whole;
  whole.request.name = printable(std::filesystem::path(selection.target).filename().string());
  whole.command = {std::filesystem::absolute(selection.target).lexically_normal()};
  whole.command.insert(whole.command.end(), selection.arguments.begin(), selection.arguments.end());
  note_executable(whole);
  if (!whole.obstacle.empty())
    reject("{} cannot be tested: {}", printable(selection.target), whole.obstacle);
  std::vector<TestCase> tests = split_into_tests(whole);
  for (TestCase& test : tests) {
    if (!test.inner_name.empty()) test.request.name = test.inner_name;
  }
  return tests;
}

std::vector<TestCase> tests_of_folder(const TestSelection& selection) {
  std::vector<TestCase> tests;
  for (TestCase& entry : ctest_entries(selection.target)) {
    note_executable(entry);
    const bool is_run = entry.obstacle.empty() && !entry.is_fixture;
    if (is_run)
      entry.command.insert(entry.command.end(), selection.arguments.begin(),
                           selection.arguments.end());
    for (TestCase& test : is_run ? split_into_tests(entry) : std::vector{entry}) {
      if (!test.inner_name.empty() && test.inner_name != test.request.name)
        test.request.name += "/" + test.inner_name;
      tests.push_back(std::move(test));
    }
  }
  std::map<std::string, int> times_seen;
  for (TestCase& test : tests) {
    if (const int times = ++times_seen[test.request.name]; times > 1)
      test.request.name += fmt::format(" ({})", times);
  }
  return tests;
}

bool fits(std::string_view patterns, const TestCase& test) {
  const auto fits_one = [&](std::string_view pattern) {
    return matches_wildcards(pattern, test.request.name) ||
           (!test.inner_name.empty() && matches_wildcards(pattern, test.inner_name));
  };
  // A name may have colons of its own.
  if (fits_one(patterns)) return true;
  for (std::size_t colon = 0; (colon = patterns.find(':')) != patterns.npos;
       patterns.remove_prefix(colon + 1)) {
    if (fits_one(patterns.substr(0, colon))) return true;
  }
  return fits_one(patterns);
}

}  // namespace

std::vector<TestCase> find_tests(const TestSelection& selection) {
  std::error_code error;
  if (!std::filesystem::exists(selection.target, error))
    reject("there is no file or folder {}", printable(selection.target));
  std::vector<TestCase> tests = std::filesystem::is_directory(selection.target, error)
                                    ? tests_of_folder(selection)
                                    : tests_of_executable(selection);
  const auto is_named = [&](const TestCase& test) { return test.request.name == selection.filter; };
  const bool names_one = std::ranges::any_of(tests, is_named);
  const std::string example = tests[0].request.name;
  std::erase_if(tests, [&](const TestCase& test) {
    const bool is_wanted =
        names_one ? is_named(test) : selection.filter.empty() || fits(selection.filter, test);
    return !test.is_fixture &&
           (!is_wanted || (!selection.excluded.empty() && fits(selection.excluded, test)));
  });
  if (std::ranges::none_of(tests, &TestCase::needs_fixture))
    std::erase_if(tests, [](const TestCase& test) { return test.is_fixture; });
  if (tests.empty())
    reject("no test of {} is selected; they have names such as {}, and --list prints them",
           printable(selection.target), excerpt_of(example));
  if (std::ranges::all_of(
          tests, [](const TestCase& test) { return !test.obstacle.empty() || test.is_fixture; }))
    reject("no test of {} can be run. The first is {}, and {}", printable(selection.target),
           excerpt_of(tests[0].request.name), tests[0].obstacle);
  return tests;
}

}  // namespace jostle

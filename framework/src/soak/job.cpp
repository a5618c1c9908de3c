#include "soak/job.hpp"

#include <filesystem>

#include "history/lines.hpp"
#include "result/result_json.hpp"
#include "suite/executables.hpp"
#include "suite/find_tests.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

std::vector<std::string> joined(std::vector<std::string> words,
                                const std::vector<std::string>& more) {
  words.insert(words.end(), more.begin(), more.end());
  return words;
}

std::vector<std::string> scenarios_of(const std::string& executable, const std::string& given,
                                      const Topology& topology) {
  Process listing({executable, "--list"}, [&] { topology.confine(); });
  listing.child().wait_until(after(Seconds(10)));
  listing.child().kill();
  const std::string output = listing.output();
  Lines lines(output);
  std::string_view line;
  if (listing.child().exit_status() != 0 || !lines.next(line) || line != scenario_list_heading) {
    reject("{} is not a scenario executable: {}", printable(given),
           listing.complaint().empty() ? "it does not answer --list" : listing.complaint());
  }
  std::vector<std::string> names;
  while (lines.next(line)) names.emplace_back(line);
  return names;
}

std::vector<std::string> tests_of(const std::string& target) {
  std::vector<std::string> names;
  for (const TestCase& test : find_tests({target})) {
    if (test.obstacle.empty() && !test.is_fixture) names.push_back(test.request.name);
  }
  return names;
}

std::vector<std::string> words_for(const Target& target) {
  if (!target.is_test) return {target.executable, "--scenario=" + target.scenario};
  return {std::filesystem::read_symlink("/proc/self/exe"), "test", target.executable,
          "--filter=" + target.scenario};
}

}  // namespace

std::vector<Target> find_targets(const std::vector<std::string>& executables,
                                 const Topology& topology) {
  std::vector<Target> targets;
  for (const std::string& given : executables) {
    const std::string executable = std::filesystem::absolute(given).lexically_normal();
    const bool is_test =
        std::filesystem::is_directory(executable) || inspect_executable(executable).has_hooks;
    for (const std::string& name :
         is_test ? tests_of(executable) : scenarios_of(executable, given, topology)) {
      const auto twin = std::ranges::find(targets, name, &Target::scenario);
      if (twin != targets.end() && twin->executable != executable)
        reject("{} and {} both have a scenario named {}", twin->executable, executable,
               excerpt_of(name));
      if (twin == targets.end()) targets.push_back({executable, name, is_test});
    }
  }
  return targets;
}

Job::Job(const Target& target, const std::vector<std::string>& flags, std::string scratch,
         const Topology& cpus)
    : scenario_(target.scenario),
      scratch_(std::move(scratch)),
      words_(joined(words_for(target), flags)),
      process_(joined(words_, {"--json", "--out", scratch_}), [&] { cpus.confine(); }) {}

Result Job::result() {
  try {
    return parse_result(process_.output());
  } catch (const InputError&) {
    Result result;
    result.name = scenario_;
    if (interrupted()) return result;
    // The subject runs in a child of this process, so this is no verdict on it.
    result.warn(fmt::format("a run gave no result, and ended with {}{}{}", child().fate(),
                            process_.complaint().empty() ? "" : ": ", process_.complaint()));
    return result;
  }
}

}  // namespace jostle

#include "soak/job.hpp"

#include <filesystem>
#include <thread>

#include "history/lines.hpp"
#include "result/result_json.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

std::vector<std::string> joined(std::vector<std::string> words,
                                const std::vector<std::string>& more) {
  words.insert(words.end(), more.begin(), more.end());
  return words;
}

}  // namespace

std::vector<Target> find_targets(const std::vector<std::string>& executables,
                                 const Topology& topology) {
  std::vector<Target> targets;
  for (const std::string& given : executables) {
    const std::string executable = std::filesystem::absolute(given).lexically_normal();
    Process listing({executable, "--list"}, topology);
    for (const Instant last = after(Seconds(10)); !listing.child().has_ended() && now() < last;)
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    listing.child().kill();
    const std::string output = listing.output();
    Lines lines(output);
    std::string_view line;
    if (listing.child().exit_status() != 0 || !lines.next(line) || line != scenario_list_heading) {
      reject("{} is not a scenario executable: {}", printable(given),
             listing.complaint().empty() ? "it does not answer --list" : listing.complaint());
    }
    while (lines.next(line)) {
      const auto twin = std::ranges::find(targets, line, &Target::scenario);
      if (twin != targets.end() && twin->executable != executable)
        reject("{} and {} both have a scenario named {}", twin->executable, executable,
               excerpt_of(line));
      if (twin == targets.end()) targets.push_back({executable, std::string(line)});
    }
  }
  return targets;
}

Job::Job(const Target& target, const std::vector<std::string>& flags, std::string scratch,
         const Topology& cpus)
    : scenario_(target.scenario),
      scratch_(std::move(scratch)),
      words_(joined({target.executable, "--scenario=" + target.scenario}, flags)),
      process_(joined(words_, {"--json", "--out", scratch_}), cpus) {}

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

#include "engines/fibers/refiner.hpp"

#include <fstream>

#include "engines/common/budget.hpp"
#include "engines/common/thread_range.hpp"
#include "engines/fibers/search/replay.hpp"
#include "engines/fibers/search/shrinker.hpp"

namespace jostle {
namespace {

/// A trace makes steps slow, and a long way to a crash must not be taken for a hang.
RoundLimits limits_of_replay(const Schedule& schedule, const RunOptions& options) {
  return {Instant::max(), std::max(options.patience, Seconds(is_crash(schedule.kind) ? 0.5 : 0))};
}

void post_replay(const Schedule& schedule, const Subject& subject, Runtime& runtime,
                 MessageBuffer& messages) {
  Result result;
  if (std::optional<Finding> finding = replay(schedule, subject, runtime))
    result.add(std::move(*finding));
  messages.post(result);
}

std::optional<Finding> replayed_finding(const MessageBuffer& messages) {
  std::optional<Result> result = messages.result();
  return result && !result->findings.empty() ? std::optional(std::move(result->findings[0]))
                                             : std::nullopt;
}

bool is_under_a_debugger() {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("TracerPid:")) return trim(line.substr(line.find(':') + 1)) != "0";
  }
  return false;
}

}  // namespace

void hand_in(const SearchResult& output, MessageBuffer& messages) {
  for (const Kind kind : output.doubtful) messages.post("doubtful", key_of(kind));
  messages.post(output.result);
  // The subject's destructors must not run on what a round has left behind.
  std::_Exit(0);
}

std::vector<Kind> doubtful_kinds(const MessageBuffer& messages) {
  std::vector<Kind> kinds;
  for (const std::string& key : messages.all("doubtful"))
    kinds.push_back(kind_with_key(key).value());
  return kinds;
}

Refiner::Refiner(const Subject& subject, const RunOptions& options, Result& result)
    : subject_(subject), options_(options), result_(result), topology_(topology_for(options)) {}

void Refiner::confine_child() const {
  if (!options_.cpus.empty()) topology_.confine();
}

std::vector<Schedule> Refiner::worth_refining(const SearchResults& searches) {
  std::map<Kind, const Finding*> fresh;
  for (const auto& [output, doubtful] : searches) {
    for (const Finding& finding : output.findings) {
      const Finding* known = result_.finding(finding.kind);
      const int attempts = attempts_[finding.kind];
      const bool lacks_trace = known == nullptr || known->replay.empty();
      // A long trace is shrunk further, and then a new start may get past a local minimum.
      constexpr std::size_t short_enough = 30;
      constexpr int most_attempts = 4;
      if (attempts >= most_attempts || finding.replay.empty() ||
          (!lacks_trace && (known->steps.size() <= short_enough || is_progress(finding.kind))))
        continue;
      fresh.emplace(finding.kind, lacks_trace || attempts % 2 == 0 ? &finding : known);
    }
  }
  std::vector<Schedule> schedules;
  for (const auto& [kind, finding] : fresh) {
    ++attempts_[kind];
    schedules.push_back(from_token(finding->replay, subject_));
  }
  return schedules;
}

/// Shrinking gets processes of its own, so that those of the replays are fresh.
void Refiner::refine(SearchResults searches, Instant until) {
  const std::vector<Schedule> schedules = worth_refining(searches);
  ChildTasks shrinking;
  for (const Schedule& schedule : schedules)
    shrinking.start([&](MessageBuffer& messages) { shrink_in_child(schedule, until, messages); });
  const std::deque<ChildTasks::Task>& shrunk = shrinking.finish(until, Seconds(0));
  ChildTasks replays;
  for (std::size_t i = 0; i < schedules.size(); ++i) {
    replays.start([&](MessageBuffer& messages) {
      confine_child();
      silence_this_process();
      Runtime runtime(subject_, {limits_of_replay(schedules[i], options_), options_.orders});
      if (const std::optional<std::string> token = shrunk[i].messages.last("token"))
        post_replay(from_token(*token, subject_), subject_, runtime, messages);
      if (!replayed_finding(messages)) post_replay(schedules[i], subject_, runtime, messages);
      std::_Exit(0);
    });
  }
  std::map<Kind, Finding> refined;
  for (const ChildTasks::Task& task :
       replays.finish(std::max(until, now()), 2 * (options_.patience + budget::for_handing_in))) {
    if (std::optional<Finding> finding = replayed_finding(task.messages))
      refined.emplace(finding->kind, std::move(*finding));
  }
  for (auto& [output, doubtful] : std::exchange(searches, {}))
    admit(std::move(output), doubtful, refined);
}

void Refiner::shrink_in_child(const Schedule& schedule, Instant until,
                              MessageBuffer& messages) const {
  confine_child();
  silence_this_process();
  Runtime runtime(subject_, {{until, options_.patience}, options_.orders});
  shrink(schedule, subject_, runtime,
         options_.rounds == 0 ? Allowance(part_way(until, budget::all_but_handing_in))
                              : Allowance(until, runtime.work(), budget::steps_for_shrinking),
         [&](const Schedule& better) { messages.post("token", to_token(better, subject_)); });
  std::_Exit(0);
}

void Refiner::admit(Result output, const std::vector<Kind>& doubtful,
                    const std::map<Kind, Finding>& refined) {
  for (Finding& finding : std::exchange(output.findings, {})) {
    const Finding* known = result_.finding(finding.kind);
    finding.replay.clear();
    // Which search was the quicker must not decide which round counts as the first.
    if (known != nullptr && options_.rounds != 0) finding.first_seconds = known->first_seconds;
    // A leak has no witness but its replay.
    const bool is_doubtful =
        std::ranges::count(doubtful, finding.kind) > 0 || finding.kind == leak_free;
    if (const auto better = refined.find(finding.kind); better != refined.end()) {
      finding.take_evidence(better->second);
    } else if (known == nullptr && is_doubtful) {
      withdraw(finding, output);
      continue;
    } else if (known == nullptr) {
      finding.witness.reason +=
          " Its replay diverged: the subject depends on earlier rounds, on addresses, or on "
          "randomness of its own.";
    }
    output.findings.push_back(std::move(finding));
  }
  result_.merge(std::move(output));
}

void Refiner::withdraw(const Finding& finding, Result& output) {
  const auto undo = [&](Tallies& tallies) {
    for (const Kind key : {finding.kind, finding.refutes.value_or(finding.kind)}) {
      if (const auto tally = tallies.find(key); tally != tallies.end())
        tally->second.undecided += std::exchange(tally->second.violated, 0);
    }
  };
  undo(output.tallies);
  for (auto& [name, method] : output.fibers.methods) undo(method.tallies);
  if (finding.kind == race_free) output.fibers.data_races.clear();
  output.queue_models.refuted.clear();
  result_.warn(
      fmt::format("a finding ({}) did not show again in a fresh process, and is not counted",
                  words_of(finding.kind)));
}

void replay_on_fibers(const Subject& subject, const RunOptions& options, Result& result) {
  const Schedule schedule = from_token(options.replay, subject);
  std::optional<OrderTable> orders;
  if (!schedule.orders.empty()) {
    orders.emplace().set(schedule.orders);
    result.warn("this replay runs with memory orders that --weaken chose, not those of the source");
  }
  OrderTable* const changed = orders ? &*orders : nullptr;
  std::optional<Finding> finding;
  if (is_under_a_debugger()) {
    // Time at a breakpoint is no hang, and a crash is for the debugger to catch.
    Runtime runtime(
        subject,
        {.limits = {Instant::max(), Seconds::max()}, .orders = changed, .catches_faults = false});
    finding = replay(schedule, subject, runtime);
  } else {
    ChildTasks tasks;
    tasks.start([&](MessageBuffer& messages) {
      Runtime runtime(subject, {limits_of_replay(schedule, options), changed});
      post_replay(schedule, subject, runtime, messages);
      std::_Exit(0);
    });
    finding = replayed_finding(
        tasks.finish(after(options.time), 4 * options.patience + Seconds(10))[0].messages);
  }
  result.engines["fibers"].rounds = 1;
  result.fibers.replayed = finding ? "reproduced" : "diverged";
  if (!finding) {
    return result.warn(
        fmt::format("the replay diverged, and did not show '{}' again: the code has changed, or "
                    "draws on randomness of its own",
                    words_of(schedule.kind)));
  }
  if (finding->history)
    result.calls = result.engines["fibers"].calls = finding->history->calls.size();
  if (finding->kind.is_guarantee()) ++result.tallies[finding->kind].violated;
  result.add(std::move(*finding));
}

}  // namespace jostle

#include "engines/fibers/refiner.hpp"

#include "engines/common/budget.hpp"
#include "engines/common/child_tasks.hpp"
#include "engines/common/thread_range.hpp"
#include "engines/fibers/processes/forked_shrinker.hpp"
#include "engines/fibers/replay_run.hpp"
#include "engines/fibers/search/shrinker.hpp"
#include "result/doubts.hpp"

namespace jostle {
namespace {

/// Gives what stands for a finding of weak memory whose cause is ordinary, and moves its tally.
Finding as_ordinary(const Finding& weak, Finding cause, Result& output) {
  Tally& tally = output.tallies[weak_memory_safe];
  tally.undecided += std::exchange(tally.violated, 0);
  if (cause.kind.is_guarantee()) ++output.tallies[cause.kind].violated;
  cause.first_round = weak.first_round;
  cause.first_seconds = weak.first_seconds;
  return cause;
}

}  // namespace

void hand_in(const Result& found, MessageBuffer& messages) {
  messages.post(found);
  // The subject's destructors must not run on what a round has left behind.
  std::_Exit(0);
}

Refiner::Refiner(const Subject& subject, const RunOptions& options, Result& result)
    : subject_(subject), options_(options), result_(result), topology_(topology_for(options)) {}

void Refiner::confine_child() const {
  if (!options_.cpus.empty()) topology_.confine();
}

std::vector<Schedule> Refiner::worth_refining(const std::vector<Result>& searches) {
  std::map<Kind, const Finding*> fresh;
  for (const Result& output : searches) {
    for (const Finding& finding : output.findings) {
      const Finding* known = result_.finding(finding.kind);
      const int attempts = attempts_[finding.kind];
      const bool lacks_trace = known == nullptr || known->replay.empty();
      // A long trace is shrunk further, and then a new start may get past a local minimum.
      constexpr std::size_t short_enough = 30;
      constexpr int most_attempts = 4;
      if (attempts >= most_attempts || (finding.kind == weak_memory_safe && ordinary_cause_) ||
          finding.replay.empty() ||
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
void Refiner::refine(std::vector<Result> searches, Instant until) {
  const std::vector<Schedule> schedules = worth_refining(searches);
  ChildTasks shrinking;
  for (const Schedule& schedule : schedules) {
    shrinking.start(
        [&](MessageBuffer& messages) { shrink_in_child(schedule, until, messages); },
        schedule.opening ? ChildTasks::Watch::by_itself : ChildTasks::Watch::from_outside);
  }
  const std::deque<ChildTasks::Task>& shrunk = shrinking.finish(until, Seconds(0));

  std::map<Kind, Finding> refined;
  const auto replays = [&](const Schedule& schedule) {
    std::optional<Finding> finding =
        replay_freshly(schedule, subject_, options_, [&] { confine_child(); });
    if (!finding) return false;
    const auto [entry, is_new] = refined.emplace(finding->kind, *finding);
    if (!is_new && is_better_evidence(*finding, entry->second)) entry->second = std::move(*finding);
    return true;
  };
  for (std::size_t i = 0; i < schedules.size(); ++i) {
    const std::optional<std::string> token = shrunk[i].messages.last("token");
    const Schedule shortest = token ? from_token(*token, subject_) : schedules[i];
    if (!replays(shortest)) {
      if (token) replays(schedules[i]);
    } else if (shortest.kind != schedules[i].kind && result_.finding(weak_memory_safe) == nullptr) {
      ordinary_cause_ = refined.at(shortest.kind);
    } else if (schedules[i].kind == weak_memory_safe) {
      ordinary_cause_.reset();
    }
  }
  for (Result& output : searches) admit(std::move(output), refined);
}

void Refiner::shrink_in_child(const Schedule& schedule, Instant until,
                              MessageBuffer& messages) const {
  confine_child();
  silence_this_process();
  Runtime runtime(subject_,
                  {schedule.limits(until, options_.patience), options_.orders, !schedule.opening});
  const Improved post = [&](const Schedule& better) {
    messages.post("token", to_token(better, subject_));
  };
  if (schedule.opening) {
    ProgramSetting setting;
    ForkedRounds rounds(subject_, runtime, setting);
    ForkedFaults faults(rounds);
    shrink_forked(schedule, rounds, faults, budget::runs_for_shrinking, until, post);
  } else {
    shrink(schedule, subject_, runtime,
           options_.rounds == 0 ? Allowance(part_way(until, budget::all_but_handing_in))
                                : Allowance(until, runtime.work(), budget::steps_for_shrinking),
           post);
  }
  std::_Exit(0);
}

void Refiner::admit(Result output, const std::map<Kind, Finding>& refined) {
  for (Finding& finding : std::exchange(output.findings, {})) {
    if (finding.kind == weak_memory_safe && ordinary_cause_) {
      output.findings.push_back(as_ordinary(finding, *ordinary_cause_, output));
      continue;
    }
    const Finding* known = result_.finding(finding.kind);
    finding.replay.clear();
    // Which search was the quicker must not decide which round counts as the first.
    if (known != nullptr && options_.rounds != 0) finding.first_seconds = known->first_seconds;
    if (const auto better = refined.find(finding.kind); better != refined.end()) {
      finding.take_evidence(better->second);
    } else if (known == nullptr) {
      doubt(finding, output);
      continue;
    }
    output.findings.push_back(std::move(finding));
  }
  result_.merge(std::move(output));
}

}  // namespace jostle

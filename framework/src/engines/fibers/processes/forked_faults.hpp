#pragma once

#include <map>
#include <optional>

#include "engines/fibers/processes/forked_rounds.hpp"

namespace jostle {

/// Says what the reports of forked rounds show, and has their faults traced and put into words.
class ForkedFaults {
 public:
  explicit ForkedFaults(ForkedRounds& rounds) : rounds_(rounds) {}

  /// Its trouble, as the kind of finding that it is for this subject.
  std::optional<Kind> trouble_of(const RoundReport& report) const;
  /// Its races that nothing excuses. One that is new takes another run, which finds its stacks.
  std::vector<std::pair<RoundReport::SeenRace, DataRace>> races_of(const RoundReport& report);
  /// The step at which it showed that kind of finding, if it did.
  std::optional<std::uint64_t> step_of(Kind kind, const RoundReport& report);

  /// Runs the schedule to find where its fault lies, and again to trace the steps before that.
  /// Nothing if it does not show.
  std::optional<Finding> explain(const Schedule& schedule, Seconds limit);
  /// Runs it in this process, which stops just after a fault that raises no signal by itself.
  void run_for_a_debugger(const Schedule& schedule, Seconds limit);

  /// For `Play::has_enough_races`: a run that is to show a race need not go on after it.
  std::function<bool(const RoundReport&)> stop_for(Kind kind) const;

 private:
  using Pair = std::pair<std::uintptr_t, std::uintptr_t>;

  void judge_races(const RoundReport& report);
  Finding tell(const RoundReport& report, Kind kind, std::optional<Pair> race) const;

  ForkedRounds& rounds_;
  /// By their two instructions. One that is excused has nothing.
  std::map<Pair, std::optional<DataRace>> judged_;
};

}  // namespace jostle

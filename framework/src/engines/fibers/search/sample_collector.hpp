#pragma once

#include <array>

#include "engines/fibers/search/round_faults.hpp"
#include "support/interrupt.hpp"

namespace jostle {

/// What a search gathers. Its findings have a token, but no trace yet.
struct SearchResult {
  Result result;

  /// The subject has crashed, or the engine cannot run it, so this process should end.
  bool is_spent = false;

  bool should_end(const Runtime& runtime) const {
    return is_spent || runtime.needs_new_process() || interrupted();
  }
  /// Notes how the latest round ended. False if fibers could not run it.
  bool accept_end(const Runtime& runtime);
  /// Counts one more of a kind; false if none is known yet.
  bool count_known(Kind kind);
  /// Runs the schedule again, and keeps its trace if it prints that outcome.
  void trace_outcome(const std::string& text, const Schedule& schedule, Runtime& runtime,
                     RoundFaults& faults);
  void keep(Finding finding, const Schedule& schedule, const Subject& subject);
};

/// Runs the rounds that a search samples, and gathers what they show.
class SampleCollector {
 public:
  /// `known` is what other searches have found so far.
  SampleCollector(const Subject& subject, Runtime& runtime, const Result& known, Instant start,
                  SearchResult& output);

  /// For the rounds that follow.
  void set_plan(const Plan& plan, RoundMode mode);
  const Plan& plan() const { return plan_; }
  RoundMode mode() const { return mode_; }
  void play(Strategy& strategy);
  const std::uint64_t& rounds() const { return rounds_; }
  /// Of any one of them.
  std::uint64_t most_steps() const { return most_steps_; }
  /// For a round that another search ran, and that did not finish.
  void note_trouble(const Plan& plan);
  /// Adds its tallies and findings to the output.
  void finish(Instant deadline);

 private:
  struct Example {
    Schedule schedule;
    std::size_t calls = SIZE_MAX;
  };

  void note_unfinished();
  void judge_calls();
  void judge_cpp_round();
  void judge_trouble();
  void check_weak_memory();
  void check_races();
  void check_heap();
  void note_outcome();
  void keep(Finding finding);
  void keep_shown(Kind kind);

  const Subject& subject_;
  Runtime& runtime_;
  const Result& known_;
  Instant start_;
  SearchResult& output_;
  RoundFaults faults_;
  Plan plan_;
  RoundMode mode_;

  std::uint64_t rounds_ = 0;
  std::uint64_t most_steps_ = 0;
  Tally finished_;
  /// For each new outcome of a program, a schedule that gives it.
  std::vector<std::pair<std::string, Schedule>> to_trace_;
  Tally leaks_;
  Tally marks_;
  Tally weak_memory_;
  Tally races_;
  Effort cpp_effort_;
  /// The runtime's work at which a scan for leaks has been paid for.
  std::uint64_t next_scan_ = 0;
  std::array<Example, history_guarantees.size()> examples_;
};

}  // namespace jostle

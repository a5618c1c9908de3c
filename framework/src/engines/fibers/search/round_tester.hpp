#pragma once

#include <array>
#include <set>

#include "engines/fibers/search/fault_finder.hpp"
#include "engines/fibers/search/order_memo.hpp"
#include "support/interrupt.hpp"

// Runs rounds for a search, judges each, and gathers what they show.
namespace jostle {

/// What a search gathers. Its findings have a token, but no trace yet.
struct SearchResult {
  Result result;
  /// Kinds first seen when the subject's statics may have been left half changed. These count only
  /// if they show again in a fresh process.
  std::set<Kind> doubtful;
  /// The subject has crashed, or the engine cannot run it, so this process should end.
  bool is_spent = false;

  bool should_end(const Runtime& runtime) const {
    return is_spent || runtime.has_leaked_enough() || interrupted();
  }
  /// Notes how the latest round ended. False if fibers could not run it.
  bool accept_end(const Runtime& runtime);
  /// Counts one more of a kind; false if none is known yet.
  bool count_known(Kind kind);
  /// Runs the schedule again, and keeps its trace if it prints that outcome.
  void trace_outcome(const std::string& text, const Schedule& schedule, Runtime& runtime,
                     FaultFinder& faults);
  void keep(Finding finding, const Schedule& schedule, const Subject& subject, bool is_doubtful);
};

class RoundTester {
 public:
  /// `known` is what other searches have found so far.
  RoundTester(const Subject& subject, Runtime& runtime, const Result& known, Instant start,
              SearchResult& output);

  /// For the rounds that follow.
  void set_plan(const Plan& plan, RunMode mode);
  const Plan& plan() const { return plan_; }
  RunMode mode() const { return mode_; }
  void play(Strategy& strategy);
  const std::uint64_t& rounds() const { return rounds_; }
  /// For a round that another search ran, and that did not finish.
  void note_trouble(const Plan& plan, bool is_doubtful);
  /// Adds its tallies and findings to the output.
  void finish(Instant deadline);

 private:
  struct Remembered {
    std::uint64_t hash = 0;
    RoundChecker::Judgement judgement;
  };
  struct Example {
    Schedule schedule;
    std::size_t calls = SIZE_MAX;
    bool is_doubtful = true;
  };

  void judge_history();
  void judge_weak_round();
  void judge_trouble();
  void check(Guarantee guarantee);
  void check_heap();
  void note_outcome();
  void keep(Finding finding);

  const Subject& subject_;
  Runtime& runtime_;
  const Result& known_;
  Instant start_;
  SearchResult& output_;
  FaultFinder faults_;
  Plan plan_;
  RunMode mode_;
  bool is_doubtful_ = false;
  std::uint64_t rounds_ = 0;
  std::uint64_t plans_ = 0;
  /// Rounds without a history to judge.
  Effort of_program_;
  Tally finished_;
  /// For each new outcome of a program, a schedule that gives it.
  std::vector<std::pair<std::string, Schedule>> to_trace_;
  Tally leaks_;
  /// The runtime's work at which a scan for leaks has been paid for.
  std::uint64_t next_scan_ = 0;
  std::array<Remembered, 1024> remembered_;
  std::array<Remembered, 256> by_responses_;
  bool remembers_orders_ = false;
  OrderMemo orders_;
  std::array<Example, history_guarantees.size()> examples_;
};

}  // namespace jostle

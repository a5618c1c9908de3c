#pragma once

#include <unordered_map>

#include "engines/fibers/search/sample_collector.hpp"
#include "engines/fibers/verify/call_orders.hpp"
#include "engines/fibers/verify/reduced_search.hpp"

namespace jostle {

/// Gathers what the executions of a reduced search show. The first of each kind of fault is run
/// again as an ordinary round, which gives it a token.
class ExecutionCollector {
 public:
  ExecutionCollector(const Subject& subject, Runtime& runtime, ReducedSearch& search,
                     const Result& known, Instant start, SearchResult& output);

  void begin_plan() { judged_.clear(); }
  /// Of the execution that the search has just played.
  void judge(const Plan& plan);
  /// A round that is no execution has still begun as one, and its faults are real.
  void judge_blocked(const Plan& plan);

 private:
  using Id = ExecutionGraph::Id;
  struct Fault {
    Kind kind;
    /// Empty for one under the C++ model.
    std::vector<Id> interleaving;
    Finding finding;
  };

  bool judge_races(const Plan& plan);
  void judge_end(const Plan& plan);
  void try_free_first(const Plan& plan, ReducedSearch::Execution execution);
  void judge_sequential(const Plan& plan);
  void judge_calls(const Plan& plan);
  HistoryTally::Violations judge_call_orders();
  /// That it has ended, and what it has leaked.
  void judge_finish(const Plan& plan, bool is_sequential);
  LitmusOutcome& note_outcome();
  void load(const Plan& plan);
  void count(Kind kind, bool fails);
  /// Says whether it is the first of its kind, which then wants a Fault.
  bool is_first(Kind kind);
  void give_tokens(const Plan& plan);

  const Subject& subject_;
  Runtime& runtime_;
  ReducedSearch& search_;
  Instant start_;
  SearchResult& output_;
  RoundFaults faults_;
  bool has_leaked_;
  bool is_loaded_ = false;
  /// A free has raced with an earlier use in this round.
  bool has_racing_free_ = false;
  int tries_of_free_first_ = 0;
  std::vector<Id> interleaving_;
  std::vector<Fault> fresh_faults_;
  /// An outcome that is to get a trace.
  std::string fresh_outcome_;
  CallOrders orders_;
  /// By the responses of a plan's calls, and what constrains their order.
  std::unordered_map<std::uint64_t, HistoryTally::Violations> judged_;
};

}  // namespace jostle

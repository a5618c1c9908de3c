#pragma once

#include <unordered_map>

#include "engines/fibers/search/round_tester.hpp"
#include "engines/fibers/verify/call_orders.hpp"
#include "engines/fibers/verify/reduced_search.hpp"

namespace jostle {

/// Judges the executions of a reduced search. The first of each kind of fault is run again as an
/// ordinary round, which gives it a token.
class ExecutionJudge {
 public:
  ExecutionJudge(const Subject& subject, Runtime& runtime, ReducedSearch& search,
                 const Result& known, bool is_sequential, Instant start, SearchResult& output);

  void begin_plan() { judged_.clear(); }
  /// Of the execution that the search has just played.
  void judge(const Plan& plan);

 private:
  using Id = ExecutionGraph::Id;
  struct Fault {
    Kind kind;
    /// Empty for one under the C++ model.
    std::vector<Id> interleaving;
    Finding finding;
  };

  void judge_sequential(const Plan& plan);
  void judge_calls(const Plan& plan);
  RoundChecker::Violations judge_call_orders();
  void judge_leaks(const Plan& plan);
  void note_outcome(bool is_sequential);
  void load(const Plan& plan);
  void count(Kind kind, bool fails);
  /// Says whether it is the first of its kind, which then wants a Fault.
  bool is_first(Kind kind);
  void give_tokens(const Plan& plan);

  const Subject& subject_;
  Runtime& runtime_;
  ReducedSearch& search_;
  bool is_sequential_;
  Instant start_;
  SearchResult& output_;
  FaultFinder faults_;
  bool has_leaked_;
  bool is_loaded_ = false;
  std::vector<Id> interleaving_;
  std::vector<Fault> fresh_faults_;
  /// An outcome that is to get a trace.
  std::string fresh_outcome_;
  CallOrders orders_;
  /// By the responses of a plan's calls, and what constrains their order.
  std::unordered_map<std::uint64_t, RoundChecker::Violations> judged_;
};

}  // namespace jostle

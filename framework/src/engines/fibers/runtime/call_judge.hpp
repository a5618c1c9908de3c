#pragma once

#include "engines/common/history_tally.hpp"
#include "workload/plan.hpp"

namespace jostle {

/// Says whether the calls of the latest round are right.
class CallJudge {
 public:
  struct Counted {
    /// Of `history_guarantees`, unless a round with the same history has been counted.
    HistoryTally::Violations fresh_violations = 0;
    /// Whether it is linearized at its marks, if it has any and is linearizable.
    std::optional<bool> keeps_marks = {};
  };
  /// Words take much longer than a verdict.
  enum class Detail : bool { verdict, words };

  CallJudge() = default;
  CallJudge(const CallJudge&) = delete;
  CallJudge& operator=(const CallJudge&) = delete;
  virtual ~CallJudge() = default;

  /// Those of `history_guarantees` that it judges.
  virtual std::span<const Guarantee> guarantees() const { return {}; }

  // For the sequential rounds of a search, which need not be loaded.
  virtual void begin_plan() {}
  virtual Counted count(const Plan& plan, std::uint64_t round) = 0;
  /// Adds its tallies and findings. The deadline only limits how small witnesses get.
  virtual void report(Result& result, Instant deadline) = 0;

  /// Makes the round's history, which the functions below need. A caller may change its stamps.
  virtual void load(const Plan& plan) = 0;
  virtual History& history() = 0;
  /// What to judge the history by.
  virtual std::size_t capacity() const { return 0; }
  /// Of one of its guarantees, or of the marks.
  virtual bool violates(Kind /*kind*/) { return false; }
  virtual void describe(Finding& /*violation*/, Instant /*deadline*/) {}
  /// With its calls ordered by happens-before, and not by real time.
  virtual std::optional<Witness> causal_violation(Detail /*detail*/) { return std::nullopt; }
};

/// The table's limit ends a hard search soon enough, and does so on any machine alike.
inline Budget budget_for_a_round() { return {.bytes = std::size_t{1} << 20}; }

}  // namespace jostle

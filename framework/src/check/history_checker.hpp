#pragma once

#include <optional>

#include "check/decide/part_checker.hpp"
#include "check/parts/condition.hpp"
#include "check/parts/coverage.hpp"
#include "check/search/shallow_search.hpp"
#include "check/witness/witness.hpp"

namespace jostle {

/// Decides the conditions for one whole history that is bound to its models. Each condition gives
/// the calls an order to keep, and a PartChecker looks for a legal sequence that keeps it.
class HistoryChecker {
 public:
  /// The history must outlive the analyzer.
  HistoryChecker(const History& history, Models models, Thresholds thresholds = {});

  /// To be called whenever the history's calls have been replaced.
  void refresh();

  const Decision& decide(Condition condition, const Budget& budget, bool wants_order = false);
  /// Sequential consistency of one object on its own.
  Decision decide_alone(std::uint32_t object, const Budget& budget);
  /// For a condition that `decide` found violated. The budget only limits how small it gets.
  Witness witness(Condition condition, const Budget& budget);
  Coverage coverage();
  bool is_legal(std::span<const std::uint32_t> order);

 private:
  Decision linearizable(const Budget& budget, bool wants_order);
  Decision sequentially_consistent(const Budget& budget, bool wants_order);
  Decision quiescently_consistent(const Budget& budget, bool wants_order);
  Decision serializable(bool strictly, const Budget& budget, bool wants_order);
  std::optional<Decision> implied_by_linearizability(const Budget& budget, bool wants_order);
  bool suits_shallow_search() const {
    return shallow_search_ && ShallowSearch::suits(history_, *checker_.models()[0]);
  }
  Part in_real_time();
  Part in_program_order() const;
  Excerpt in_busy_periods(Indices calls_of_object) const;
  Indices calls_of(std::uint32_t object) const;

  const History& history_;
  PartChecker checker_;
  std::optional<ShallowSearch> shallow_search_;
  std::array<std::optional<Decision>, 5> decisions_;
  Spans spans_;
  Spans tight_;
  Spans periods_;
  /// Linearizability was refuted only through sequential consistency.
  bool refuted_by_implication_ = false;
};

}  // namespace jostle

#pragma once

#include <array>
#include <map>
#include <memory>

#include "check/decide/weaker_models.hpp"
#include "check/history_checker.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// What a history alone can refute.
inline constexpr std::array history_guarantees{linearizable, sequentially_consistent,
                                               quiescently_consistent, keeps_promise};

/// Has a HistoryChecker decide round after round of one subject. It counts the verdicts, and keeps
/// the shortest violation of each guarantee.
class HistoryTally {
 public:
  /// A bit for each of `history_guarantees`.
  using Violations = unsigned;

  struct Judgement {
    Violations held = 0;
    Violations violated = 0;
    Violations undecided = 0;
    Coverage coverage;

    Verdict verdict(Guarantee condition) const {
      const Violations bit = 1U << static_cast<unsigned>(condition);
      if ((held & bit) != 0) return Verdict::holds;
      return (violated & bit) != 0 ? Verdict::violated : Verdict::unknown;
    }
  };

  /// What the caller can spare the judge.
  struct Known {
    /// Left out, where one more violation would not be worth its cost.
    Violations skipped = 0;
    /// The verdicts on sequential and on quiescent consistency.
    Verdict in_program_order = Verdict::unknown;
    Verdict in_busy_periods = Verdict::unknown;
    const Coverage* coverage = nullptr;
    /// Of all calls, in real time. It is not legal, but may be under a weaker model.
    std::span<const std::uint32_t> likely_order = {};
  };

  HistoryTally(const Subject& subject, Instant start) : subject_(subject), start_(start) {}
  HistoryTally(const HistoryTally&) = delete;
  HistoryTally& operator=(const HistoryTally&) = delete;

  /// The round to judge is put here.
  History& history() { return history_; }
  Judgement judge(std::size_t capacity, std::uint64_t round, const Budget& budget,
                  const Known& known);
  /// Of the latest round judged, if it was linearizable and orders are kept.
  std::span<const std::uint32_t> legal_order() const { return legal_order_; }
  void keep_orders() { keeps_orders_ = true; }
  /// Counts a round whose judgement is known already.
  void count(const Judgement& judgement) {
    const Coverage& coverage = judgement.coverage;
    ++effort_.rounds;
    effort_.calls += coverage.calls;
    effort_.overlapping_calls += coverage.overlapping;
    effort_.quiescent_points += coverage.quiescent_points;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < records_.size(); ++i) {
      Tally& tally = records_[i].tally;
      tally.held += judgement.held >> i & 1;
      tally.violated += judgement.violated >> i & 1;
      tally.undecided += judgement.undecided >> i & 1;
    }
  }
  /// Only asks, and counts nothing.
  bool violates(Guarantee guarantee, std::size_t capacity, const Budget& budget);
  bool is_legal(std::span<const std::uint32_t> order, std::size_t capacity) {
    return analyzer_for(capacity, linearizable).is_legal(order);
  }
  Violations violations() const;
  /// Spares it the work on models that are known to be refuted.
  void skip_models(const std::vector<std::string>& refuted) {
    weaker_models_.mark_refuted(refuted);
  }

  /// Whether each violation that it keeps still is one, if the stamps may be off by so much.
  bool stand_with_skew(Time skew);
  /// For rounds whose stamps cannot be trusted: what rests on them becomes undecided.
  void withdraw_timed_verdicts();
  /// Takes over what another judge has seen, which starts afresh.
  void absorb(HistoryTally& other);
  void add_tallies(const std::string& engine, Result& result) const;
  /// Adds tallies and findings to the result. The deadline only limits how small witnesses get.
  void report(const std::string& engine, Result& result, Instant deadline);

 private:
  struct GuaranteeRecord {
    Tally tally;
    std::uint64_t first_round = 0;
    double first_seconds = 0;
    std::shared_ptr<History> shortest = {};
  };

  HistoryChecker& analyzer_for(std::size_t capacity, Guarantee guarantee);
  void keep_violation(GuaranteeRecord& record, std::uint64_t round);
  void judge_objects_alone(HistoryChecker& analyzer, Verdict together, const Budget& budget);

  const Subject& subject_;
  Instant start_;
  History history_;
  std::map<std::pair<std::size_t, bool>, HistoryChecker> analyzers_;
  std::array<GuaranteeRecord, history_guarantees.size()> records_;
  /// Sequential consistency of each object alone.
  ByName<Verdict> alone_;
  WeakerModels weaker_models_;
  Effort effort_;
  bool keeps_orders_ = false;
  std::span<const std::uint32_t> legal_order_;
};

/// For one of `history_guarantees` that this history of the subject is known to violate.
Witness witness_of(Guarantee guarantee, History history, const Subject& subject, Instant deadline);

}  // namespace jostle

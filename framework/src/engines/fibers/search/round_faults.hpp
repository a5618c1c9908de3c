#pragma once

#include "engines/common/symbols.hpp"
#include "engines/fibers/search/schedule.hpp"

namespace jostle {

/// What is wrong with the round that the runtime has just run: with its calls, for which it asks
/// the subject's judge, or with its memory, or with how it ended.
class RoundFaults {
 public:
  /// `known` is what other searches have found.
  RoundFaults(const Subject& subject, Runtime& runtime, const Result& known = {},
              Instant start = now())
      : subject_(subject), runtime_(runtime), calls_(runtime.subject().make_judge(known, start)) {}

  /// Makes the round's history, which the other functions need.
  void load_round(const Plan& plan) { calls_->load(plan); }
  bool shows(Kind kind);
  /// For a kind that it shows. The deadline only limits how small the witness gets.
  Finding describe(Kind kind, Instant deadline);
  Finding describe(const Race& race, const DataRace& shown);

  /// A misuse of the heap or of a descriptor; or else a crash, exception or hang that is the
  /// subject's fault.
  std::optional<Finding> trouble();
  /// What a round under the C++ model has shown, if it failed with no step that needs that model.
  std::optional<Kind> ordinary_fault();
  /// Nothing if it cannot be told.
  std::optional<bool> has_leaked();
  /// Those that the scenario does not call benign.
  std::vector<std::pair<Race, DataRace>> races();

  CallJudge& calls() { return *calls_; }
  const History& history() { return calls_->history(); }
  Symbols& symbols() { return symbols_; }

 private:
  std::optional<Witness> weak_memory_fault(CallJudge::Detail detail);

  const Subject& subject_;
  Runtime& runtime_;
  std::unique_ptr<CallJudge> calls_;
  Symbols symbols_;
};

}  // namespace jostle

#pragma once

#include <optional>
#include <string>

#include "engines/common/round_checker.hpp"
#include "engines/common/symbols.hpp"
#include "engines/fibers/search/schedule.hpp"

namespace jostle {

/// Says what is wrong with the round that the runtime has just run: with its history, for which it
/// asks a RoundChecker, or with its memory, or with how it ended.
class FaultFinder {
 public:
  FaultFinder(const Subject& subject, Runtime& runtime, Instant start)
      : subject_(subject), runtime_(runtime), checker_(subject, start) {}

  /// Makes the round's history, which the other functions need.
  void load_round(const Plan& plan, RunMode mode);
  bool shows(Kind kind);
  /// For a kind that it shows. The deadline only limits how small the witness gets.
  Finding describe(Kind kind, Instant deadline);

  /// A misuse of the heap; or else a crash, exception or hang that is the subject's fault.
  std::optional<Finding> trouble();
  /// Nothing if it cannot be told.
  std::optional<bool> has_leaked();
  /// Those that the scenario does not call benign.
  std::vector<std::pair<Race, DataRace>> races();

  RoundChecker& checker() { return checker_; }
  const History& history() { return checker_.history(); }
  /// What to judge the history by.
  std::size_t capacity() const { return capacity_; }
  Symbols& symbols() { return symbols_; }

 private:
  History at_marks();
  Time known_by_graph(const Call& call, std::size_t thread);
  bool is_of_prefix(const Call& call) const {
    return is_warm_ && call.invoked < PrefixState::first_stamp_of_round;
  }
  std::optional<Leak> scan_for_leak();
  std::optional<Witness> weak_memory_fault(bool in_words);

  const Subject& subject_;
  Runtime& runtime_;
  RoundChecker checker_;
  Symbols symbols_;
  std::size_t capacity_ = 0;
  bool is_warm_ = false;
  RunMode mode_;
};

}  // namespace jostle

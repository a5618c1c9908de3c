#pragma once

#include <optional>
#include <string>

#include "explore/schedule.hpp"
#include "fibers/symbols.hpp"
#include "judge/judge.hpp"

namespace jostle {

/// Says what is wrong with the round that the runtime has just run.
class Examiner {
 public:
  Examiner(const Subject& subject, Runtime& runtime, Instant start)
      : subject_(subject), runtime_(runtime), judge_(subject, start) {}

  /// Comes first, after each round.
  void take_up(const Plan& plan, RunMode mode);
  bool shows(std::string_view kind);
  /// For a kind that it shows. The deadline only limits how small the witness gets.
  Finding describe(std::string_view kind, Instant deadline);

  /// A misuse of the heap; or else a crash, exception or hang that is the subject's fault.
  std::optional<Finding> trouble();
  /// Nothing if it cannot be told.
  std::optional<bool> has_leaked();
  /// Those that the scenario does not call benign.
  std::vector<std::pair<Race, DataRace>> races();

  Judge& judge() { return judge_; }
  const History& history() { return judge_.history(); }
  Symbols& symbols() { return symbols_; }

 private:
  History at_marks();
  std::optional<Witness> weak_memory_fault(bool in_words);

  const Subject& subject_;
  Runtime& runtime_;
  Judge judge_;
  Symbols symbols_;
  const Plan* plan_ = nullptr;
  RunMode mode_;
};

}  // namespace jostle

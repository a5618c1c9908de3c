#pragma once

#include <optional>
#include <string>

#include "engines/fibers/progress/adversary.hpp"

namespace jostle {

/// A call that a trial keeps from ever finishing.
struct Stall {
  /// The weakest guarantee that this refutes.
  Guarantee refutes = wait_free;
  std::uint32_t thread = 0;
  std::uint32_t call = 0;
  std::uint16_t method = 0;
  /// Why "never": the end of a sentence.
  std::string evidence;
  /// For each thread, whether its call is held too.
  std::vector<bool> held = {};
  /// A few cycles show a call that goes round in circles. One that gets stuck for good must be
  /// shown until it is.
  std::uint64_t cycles_shown = 2;
};

/// Plays trials, and says what they show.
class TrialRunner {
 public:
  enum class Look : bool { brief, thorough };

  TrialRunner(const Subject& subject, Runtime& runtime)
      : subject_(subject), runtime_(runtime), judge_(runtime.subject().make_judge({}, now())) {}

  /// A quick look: a call that has no reason to wait, and is held for a hundred cycles.
  std::optional<Stall> screen(const Trial& trial);
  /// Whether its steps keep growing with the interference allowed; a long loop's do not. A thorough
  /// look goes far beyond 1,000 cycles, in case the call only gives up late.
  bool confirm(const Trial& trial, Stall& stall, Look look);
  /// Plays the stall's cycles with the trace on. Returns the history up to their end.
  History illustrate(const Trial& trial, const Stall& stall);

  /// Of the latest round. It may have crashed.
  const Plan& plan() const { return plan_; }
  /// Whether the object's `max_calls` cut the latest look short.
  bool lacked_calls() const { return lacked_calls_; }

 private:
  bool prepare(const Trial& trial, std::uint64_t cycles);
  std::optional<Stall> play(const Trial& trial, std::uint64_t cycles,
                            std::uint64_t steps_to_finish);
  bool may_be_waiting(const Call& held, Time began, Time ended) const;

  const Subject& subject_;
  Runtime& runtime_;
  Plan plan_;
  std::unique_ptr<CallJudge> judge_;
  const History& history_ = judge_->history();
  bool lacked_calls_ = false;
  bool calls_finished_ = false;
  /// For each thread whose call the latest round held: its steps and its turns asleep. Nothing if
  /// it never ended.
  using Costs = std::vector<std::optional<std::uint64_t>>;
  Costs costs_;
  bool all_slept_ = false;
  bool slept_ = false;
};

}  // namespace jostle

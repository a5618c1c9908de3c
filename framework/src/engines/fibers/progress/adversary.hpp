#pragma once

#include <vector>

#include "engines/fibers/progress/trial.hpp"
#include "engines/fibers/runtime/runtime.hpp"

namespace jostle {

/// Plays a trial: the filling, the leads, the cycles, and then a fair schedule until the calls in
/// progress have finished.
class Adversary final : public Strategy {
 public:
  /// `cycles` come after the trial's grace. A traced round is traced until they end.
  Adversary(const Trial& trial, Runtime& runtime, std::uint64_t cycles,
            std::uint64_t steps_to_finish)
      : Strategy({.may_be_unfair = true, .is_adversary = true}),
        trial_(trial),
        runtime_(runtime),
        cycles_(cycles),
        steps_to_finish_(steps_to_finish),
        threads_(trial.actors.size()) {}

  Turn next(Scheduler& scheduler) override;

  struct Watched {
    /// The calls that it had finished when the grace ended.
    std::uint32_t call = 0;
    /// It has had its turns since, and is still in that call.
    bool held = false;
    bool stopped_in_a_call = false;
    std::uint64_t turns_asleep = 0;
  };

  // After the round.
  const std::vector<Watched>& threads() const { return threads_; }
  /// Whether the round ended during the cycles, or before.
  bool was_cycling() const { return phase_ != Phase::release; }
  /// Whether any call finished during the cycles after the grace.
  bool calls_finished() const { return calls_finished_; }
  /// Of the threads that the subject started.
  bool has_stopped_started_threads() const { return has_stopped_started_; }
  bool has_run_started_threads() const { return has_run_started_; }
  /// The stamps at which those cycles began and ended.
  Time began() const { return began_; }
  Time ended() const { return ended_; }
  /// For a round that could get no further by itself: every call that is left counts as held.
  void hold_all(const Scheduler& scheduler);

 private:
  enum class Phase : std::uint8_t { filling, leads, cycles, release };

  std::uint32_t thread_at(std::size_t place) const {
    const std::size_t thread = trial_.target + 1 + place;
    return static_cast<std::uint32_t>(thread < threads_.size() ? thread : thread - threads_.size());
  }
  void begin_turn(const Scheduler& scheduler);
  bool turn_goes_on(const Scheduler& scheduler, std::uint32_t thread);
  std::optional<Turn> turn_of_started_thread(Scheduler& scheduler);
  void next_place(Scheduler& scheduler);
  void end_cycle(Scheduler& scheduler);
  Turn release(Scheduler& scheduler);

  const Trial& trial_;
  Runtime& runtime_;
  std::uint64_t grace_ = trial_.grace();
  std::uint64_t cycles_;
  std::uint64_t steps_to_finish_;
  std::vector<Watched> threads_;
  Phase phase_ = Phase::filling;
  std::uint64_t cycle_ = 0;
  std::size_t place_ = 0;
  // As the turn began.
  std::uint32_t calls_at_turn_ = 0;
  std::uint64_t changes_at_turn_ = 0;
  std::uint64_t turn_began_ = 0;
  std::uint64_t cycle_began_ = 0;
  std::uint64_t calls_at_grace_ = 0;
  bool calls_finished_ = false;
  /// The next of the subject's own threads to have its turn in this cycle.
  std::uint32_t next_started_ = UINT32_MAX;
  bool has_lent_turn_ = false;
  bool has_stopped_started_ = false;
  bool has_run_started_ = false;
  Time began_ = 0;
  Time ended_ = never;
  Random random_{0};
};

}  // namespace jostle

#pragma once

#include "engines/fibers/search/schedule.hpp"

namespace jostle {

/// Runs one round for each execution graph of a plan, as GraphBuilder describes.
class ReducedSearch final : private Strategy {
 public:
  /// Of the early timeouts, spurious wake-ups, delays and spurious failures of a CAS in a round.
  static constexpr std::uint32_t most_unusual = 1;

  ReducedSearch(Runtime& runtime, bool is_sequential)
      : runtime_(runtime), is_sequential_(is_sequential) {}

  ChoiceTree& tree() { return tree_; }
  static RunMode mode() { return {.weak = true, .quarantine = true, .exact = true}; }
  /// Runs the tree's current round. False if that is no execution.
  bool play(const Plan& plan);
  /// No sequentially consistent round has that.
  bool has_failed_spuriously() const;
  /// Whether some round could have had an unusual event.
  bool has_met_unusual_choices() const { return has_met_unusual_choices_; }

  struct Made {
    std::uint32_t thread;
    Choice choice;
    std::uint32_t option;
  };
  /// All that it takes to repeat one.
  struct Execution {
    ExecutionGraph graph;
    std::vector<bool> is_step;
    /// For the marker of a call that has no such event: its thread's calls up to it. Else 0.
    std::vector<std::uint32_t> calls;
    std::vector<Made> choices;
  };

  Execution latest() const;
  /// Plays it as an ordinary round. With an interleaving, that is under sequential consistency.
  Schedule repeat(const Plan& plan, const Execution& execution,
                  std::span<const ExecutionGraph::Id> interleaving);

 private:
  class Follower;

  Turn next(Scheduler& scheduler) override;
  std::uint32_t choose(Choice choice, std::uint32_t options) override;
  bool may_be_unfair() const override { return true; }

  Runtime& runtime_;
  bool is_sequential_;
  ChoiceTree tree_;
  std::vector<Made> made_;
  std::vector<std::uint32_t> options_;
  bool has_met_unusual_choices_ = false;
  bool is_warm_ = false;
};

}  // namespace jostle

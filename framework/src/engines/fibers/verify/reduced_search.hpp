#pragma once

#include "engines/fibers/search/schedule.hpp"
#include "engines/fibers/verify/tree_chooser.hpp"

namespace jostle {

/// Runs one round for each execution graph of a plan, as TreeChooser describes.
class ReducedSearch final : private InOrder {
 public:
  /// Of the early timeouts, spurious wake-ups, delays and spurious failures of a CAS in a round.
  static constexpr std::uint32_t most_rare_events = 1;

  ReducedSearch(Runtime& runtime, MemoryModelKind memory_model)
      : InOrder({.may_be_unfair = true, .ends_spins = true, .most_rare_events = most_rare_events}),
        runtime_(runtime),
        memory_model_(memory_model) {}

  bool is_sequential() const { return memory_model_ == MemoryModelKind::sc; }
  ChoiceTree& tree() { return tree_; }
  static RoundMode mode() { return {ModelChoice::exact, Heap::Reuse::after_quarantine}; }
  /// Runs the tree's current round. False if that is no execution.
  bool play(const Plan& plan);
  /// No sequentially consistent round has that.
  bool has_failed_spuriously() const;
  /// Whether some round could have had a rare event.
  bool has_met_rare_choices() const { return has_met_rare_choices_; }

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

  std::uint32_t choose(Choice choice, std::uint32_t options) override;

  Runtime& runtime_;
  MemoryModelKind memory_model_;
  ChoiceTree tree_;
  TreeChooser chooser_{runtime_.scheduler(), runtime_.graph_builder(), tree_};
  std::vector<Made> made_;
  std::vector<std::uint32_t> options_;
  bool has_met_rare_choices_ = false;
  bool is_warm_ = false;
};

}  // namespace jostle

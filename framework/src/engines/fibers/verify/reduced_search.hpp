#pragma once

#include "engines/fibers/search/schedule.hpp"
#include "engines/fibers/verify/access_observer.hpp"
#include "engines/fibers/verify/tree_chooser.hpp"
#include "result/verification.hpp"

namespace jostle {

/// Runs one round for each execution graph of a plan, as TreeChooser describes.
class ReducedSearch final : private InOrder {
 public:
  /// The least bound on the tries of a loop, and on early timeouts, that lets one repeat.
  static constexpr std::size_t least_bound = 2;

  ReducedSearch(Runtime& runtime, MemoryModelKind memory_model, Hypotheses& hypotheses,
                std::size_t bound = least_bound);

  bool is_sequential() const { return memory_model_ == MemoryModelKind::sc; }
  ChoiceTree& tree() { return parts_.tree; }
  Hypotheses& hypotheses() const { return parts_.hypotheses; }

  /// Runs the tree's current round. False if that is no execution.
  bool play(const Plan& plan);
  /// The round has ended at the deadline, or where its graph could not go on.
  bool was_cut_short() const {
    return runtime_.outcome() == End::cut_short && !parts_.held.is_abandoned();
  }
  /// No sequentially consistent round has that.
  bool has_failed_spuriously() const;
  /// The bounds and the assumptions that its rounds have needed.
  void describe(Verification& verification) const;

  struct Made {
    std::uint32_t thread;
    Choice choice;
    std::uint32_t option;
  };
  /// All that it takes to repeat one.
  struct Execution {
    ExecutionGraph graph;
    std::vector<bool> is_step;
    std::vector<bool> fails_spuriously;
    /// For the marker of a call that has no such event: its thread's calls up to it. Else 0.
    std::vector<std::uint32_t> calls;
    std::vector<Made> choices;
    /// The thread of this event is to go on to its next step, before any that comes later.
    ExecutionGraph::Id hurried = ExecutionGraph::none;
  };

  Execution latest() const;
  /// Plays it as an ordinary round. With an interleaving, that is under sequential consistency.
  Schedule repeat(const Plan& plan, const Execution& execution,
                  std::span<const ExecutionGraph::Id> interleaving);

 private:
  class Follower;

  std::uint32_t choose(Choice choice, std::uint32_t options) override;

  void note_timeout(std::uint32_t thread) override;
  void end_stall() override { parts_.held.end_stall(); }
  std::uint32_t choose_among(std::uint32_t options);
  std::uint32_t choose_rare_event(Choice choice, std::uint32_t options);
  void note_end(bool is_execution);

  Runtime& runtime_;
  MemoryModelKind memory_model_;
  std::size_t bound_;
  RoundMode mode_;
  SearchParts parts_;
  LoopCutter cutter_{parts_};
  TreeChooser chooser_{parts_, cutter_};
  AccessObserver observer_{parts_, cutter_};
  std::vector<Made> made_;
  std::vector<std::uint32_t> options_;
  bool has_bounded_loop_ = false;
  bool has_read_clock_ = false;
  bool is_warm_ = false;
};

}  // namespace jostle

#pragma once

#include "engines/fibers/memory/graph_builder.hpp"
#include "engines/fibers/verify/choice_tree.hpp"

namespace jostle {

/// Takes each load's source and each store's place from a ChoiceTree, which goes through them all.
///
/// Threads take turns in a fixed way, and a load that is to read a later store waits for it. That
/// option is added only once some round has had a store that does not depend on the load. So each
/// graph is built exactly once. A thread that is proven to spin is stopped: whatever it could do
/// from there, it could have done the time before.
class TreeChooser final : public GraphBuilder::Chooser {
 public:
  using Id = GraphBuilder::Id;

  TreeChooser(Scheduler& scheduler, GraphBuilder& builder, ChoiceTree& tree)
      : scheduler_(scheduler), builder_(builder), graph_(builder.graph()), tree_(tree) {}

  void begin_round();
  Id choose_source(const GraphBuilder::Request& request) override;
  void await_turn(Id location, TurnPurpose purpose, const void* pc) override;
  void note_event(Id event) override;
  /// After the round: it is no execution, since a load waited in vain, or a loop spun on what it
  /// could have seen change.
  bool is_redundant() const;

 private:
  static constexpr Id none = GraphBuilder::none;

  struct Notes {
    /// An event's choice in the tree, if it could have waited.
    std::uint32_t choice = none;
    bool unlocks_mutex = false;
  };

  /// Nothing if the thread has waited, and must look again. It has turned down the writes before
  /// the event `from`.
  std::optional<Id> choose(const GraphBuilder::Request& request, Id location, Id& from,
                           TurnPurpose purpose);
  void let_earlier_ones_wait(Id location, Id from, TurnPurpose purpose);
  void stop_if_spinning(const void* pc, const volatile void* address);
  bool is_spin(Id event) const { return event >= spins_from_.at(graph_[event].thread); }

  Scheduler& scheduler_;
  GraphBuilder& builder_;
  const ExecutionGraph& graph_;
  ChoiceTree& tree_;
  std::vector<Notes> notes_;
  /// For the event that is about to be added.
  Notes next_notes_;
  /// The threads that wait for a store, each with its location.
  std::vector<std::pair<std::uint32_t, Id>> waiters_;
  /// For each thread that is stopped: where its last iteration began.
  std::array<Id, ExecutionGraph::most_threads> spins_from_{};
  bool has_stopped_one_ = false;
  /// One was stopped that would not have spun in the ordinary course.
  bool is_inconclusive_ = false;
};

}  // namespace jostle

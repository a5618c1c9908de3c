#pragma once

#include <optional>
#include <vector>

#include "engines/fibers/verify/loop_cutter.hpp"
#include "engines/fibers/verify/search_parts.hpp"

namespace jostle {

/// Takes each load's source and each store's place from a ChoiceTree, which goes through them all.
///
/// Threads take turns in a fixed way, and a load that is to read a later store waits for it. That
/// option is added only once some round has had a store that does not depend on the load. So each
/// graph is built exactly once. A store with which a loop would only go round again is no option.
class TreeChooser final : public GraphBuilder::Chooser {
 public:
  using Id = GraphBuilder::Id;
  using Source = GraphBuilder::Source;

  TreeChooser(SearchParts& parts, LoopCutter& cutter)
      : parts_(parts),
        cutter_(cutter),
        builder_(parts.builder),
        graph_(builder_.graph()),
        tree_(parts.tree) {}

  Source choose_source(const GraphBuilder::Request& request) override;
  void await_turn(Id location, TurnPurpose purpose, const void* pc) override;
  void note_event(Id event) override;
  void take_back_turn() override;

 private:
  static constexpr Id none = GraphBuilder::none;
  /// In an option of the tree, beside its write.
  static constexpr std::uint32_t spuriously = 1U << 30;

  struct Notes {
    /// An event's choice in the tree, if it could have waited.
    std::uint32_t choice = none;
    bool unlocks_mutex = false;
  };

  /// Nothing if the thread has waited, and must look again. It has turned down the writes before
  /// the event `from`.
  std::optional<Source> choose(const GraphBuilder::Request& request, Id location, Id& from,
                               TurnPurpose purpose);
  bool may_spin_for_good(const Atomic& atomic, Id location);
  void list_options(const GraphBuilder::Request& request, Id location, Id from);
  StepLog::Outcome outcome_of(const Atomic& atomic, Source source) const;
  /// The first event that its write could come before, or none.
  Id earliest_rival(const GraphBuilder::Request& request, Id location, Id from) const;
  void let_earlier_ones_wait(Id location, Id earliest, TurnPurpose purpose);

  SearchParts& parts_;
  LoopCutter& cutter_;
  GraphBuilder& builder_;
  const ExecutionGraph& graph_;
  ChoiceTree& tree_;
  std::vector<Notes> notes_;
  /// For the event that is about to be added.
  Notes next_notes_;
  std::vector<std::uint32_t> options_;
};

}  // namespace jostle

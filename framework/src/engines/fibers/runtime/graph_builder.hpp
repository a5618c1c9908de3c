#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engines/fibers/memory/address_table.hpp"
#include "engines/fibers/memory/execution_graph.hpp"
#include "engines/fibers/runtime/spin_watch.hpp"
#include "engines/fibers/scheduling/choice_tree.hpp"
#include "engines/fibers/scheduling/scheduler.hpp"

namespace jostle {

/// Adds the steps of a round to an execution graph, and has each load's source and each store's
/// place chosen: by the round's strategy, or else by a ChoiceTree, which goes through them all.
///
/// In a tree, threads take turns in a fixed way, and a load that is to read a later store waits for
/// it. That option is added only once some round has had a store that does not depend on the load.
/// So each graph is built exactly once. A round in which a load waits in vain is no execution.
class GraphBuilder {
 public:
  using Id = ExecutionGraph::Id;
  using Kind = ExecutionGraph::Kind;
  static constexpr Id none = ExecutionGraph::none;

  /// What a thread is about to do to an atomic.
  struct Request {
    Atomic atomic;
    Kind kind;
    /// Of a CAS, which is only a read if it finds something else.
    std::optional<Word> expected = {};
    std::memory_order on_failure = std::memory_order_relaxed;
    /// It belongs to the step before it, and no thread may run in between.
    bool is_part_of_step = false;
  };

  /// What a search needs to know of an event, beyond the graph.
  struct Notes {
    /// Its choice in the tree, if it could have waited.
    std::uint32_t choice = none;
    bool is_step = false;
    bool unlocks_mutex = false;
  };

  /// A call by its events: the marker at its invocation, and its last. None if it is pending.
  struct CallSpan {
    Id first;
    Id last = none;
  };

  GraphBuilder(Scheduler& scheduler, Contexts& contexts)
      : scheduler_(scheduler), spins_(contexts) {}

  /// For the rounds that follow. Null leaves the choices to their strategies.
  void walk(ChoiceTree* tree, bool is_sequential = false) {
    tree_ = tree, is_sequential_ = is_sequential;
  }
  bool is_walking() const { return tree_ != nullptr; }
  void reset();

  // For the running fiber.
  bool is_full() const { return graph_.size() >= ExecutionGraph::most_events; }
  std::memory_order order_of(std::memory_order order) const {
    return is_sequential_ ? std::memory_order_seq_cst : order;
  }
  /// Whether code without hooks has put this value there, with orders unknown.
  bool was_written_unseen(const Atomic& atomic, Word value);
  /// The write to read, or to go after. Other threads may run meanwhile.
  Id choose_source(const Request& request);
  Id add_access(const Request& request, Id source, bool writes, Word value);
  /// A step on a lock or the like. Other threads may run meanwhile.
  void take_turn(const void* object, TurnPurpose purpose, const void* pc);
  void acquired(const void* object);
  void released(const void* object);
  /// If its turn found the object taken, that turn has not happened.
  void block_on(const void* object);
  void add_fence(std::memory_order order);
  void add_marker(bool is_step);
  void begin_call();
  void end_call();
  /// What `earlier` has done happens before what `later` does next.
  void order(std::uint32_t earlier, std::uint32_t later, bool is_step = false);
  /// A plain write ends the life of an atomic.
  void forget(const void* address, std::size_t bytes);
  void note_effect() { spins_.note_effect(scheduler_.current()); }
  /// Some executions may be missed, since the subject does this.
  void note_gap(const char* what) {
    if (gap_.empty()) gap_ = what;
  }

  // After the round.
  ExecutionGraph& graph() { return graph_; }
  const Notes& notes(Id event) const { return notes_[event]; }
  std::span<const std::vector<CallSpan>> calls(std::size_t threads) const {
    return std::span(calls_).first(threads);
  }
  /// While the strategy is asked for a store: the options.
  std::span<const Id> options() const { return options_; }
  /// No load read an old store, and no store went before another.
  bool is_in_order() const { return is_in_order_; }
  /// A load waited in vain, or a loop spun on what it could have seen change.
  bool is_redundant() const;
  /// Of all rounds.
  const std::string& gap() const { return gap_; }

 private:
  Id location_of(const Atomic& atomic);
  Id replace_locations(const Atomic& atomic);
  Id location_of_object(const void* object);
  void list_options(const Request& request, Id location, Id from);
  bool is_allowed(const Request& request, Id location, Id source);
  Id choose_at_random(const Request& request, Id location);
  /// Nothing if the thread has waited, and must look again. It has turned down the writes before
  /// the event `from`.
  std::optional<Id> choose_in_tree(const Request& request, Id location, Id& from,
                                   TurnPurpose purpose);
  void let_earlier_ones_wait(Id location, Id from, TurnPurpose purpose);
  void stop_if_spinning(const void* pc, const volatile void* address);
  Id add(const ExecutionGraph::Label& label, Notes notes);
  Id add_serial(Id location, Notes notes);
  ExecutionGraph::Label label_of(const Request& request, Id location, Id source, bool writes) const;

  Scheduler& scheduler_;
  ExecutionGraph graph_;
  SpinWatch spins_;
  ChoiceTree* tree_ = nullptr;
  bool is_sequential_ = false;
  bool is_in_order_ = true;
  std::vector<Notes> notes_;
  std::array<std::vector<CallSpan>, ExecutionGraph::most_threads> calls_;
  /// For each byte, its location plus one.
  AddressTable<std::array<std::uint16_t, 8>> words_;
  AddressTable<Id> objects_;
  /// Pairs of a mixed word and a location that it replaced.
  std::vector<std::pair<Id, Id>> replaced_;
  /// The threads that wait for a store, each with its location.
  std::vector<std::pair<std::uint32_t, Id>> waiters_;
  std::uint32_t latest_choice_ = none;
  std::vector<Id> options_;
  std::string gap_;
};

}  // namespace jostle

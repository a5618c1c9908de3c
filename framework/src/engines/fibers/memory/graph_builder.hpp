#pragma once

#include <string>

#include "engines/common/options.hpp"
#include "engines/fibers/memory/execution_graph.hpp"
#include "engines/fibers/memory/memory_model.hpp"
#include "engines/fibers/scheduling/scheduler.hpp"

namespace jostle {

/// Adds the steps of a round to an execution graph, and has each load's source and each store's
/// place chosen: by the round's strategy, or else by a search that goes through them all.
class GraphBuilder {
 public:
  using Id = ExecutionGraph::Id;
  using Kind = ExecutionGraph::Kind;
  static constexpr Id none = ExecutionGraph::none;

  /// What a thread is about to do to an atomic.
  struct Request {
    const Atomic& atomic;
    /// It belongs to the step before it, and no thread may run in between.
    bool is_part_of_step = false;
  };

  /// A call by its events: the marker at its invocation, and its last. None if it is pending.
  struct CallSpan {
    Id first;
    Id last = none;
  };

  /// Chooses in place of the strategy. Other threads may run while it does.
  class Chooser {
   public:
    /// The write to read, or to go after.
    virtual Id choose_source(const Request& request) = 0;
    /// Returns when the thread may take its step on a lock or the like.
    virtual void await_turn(Id location, TurnPurpose purpose, const void* pc) = 0;
    virtual void note_event(Id event) = 0;

   protected:
    ~Chooser() = default;
  };

  explicit GraphBuilder(Scheduler& scheduler) : scheduler_(scheduler) {}

  // For the rounds that follow.
  /// Under `sc` each atomic is taken as seq_cst.
  void set_chooser(Chooser* chooser, MemoryModelKind model = MemoryModelKind::cpp) {
    chooser_ = chooser, is_sequential_ = model == MemoryModelKind::sc;
  }
  bool is_sequential() const { return is_sequential_; }
  void reset();

  // For the running fiber.
  bool is_full() const { return graph_.size() >= ExecutionGraph::most_events; }
  /// Whether code without hooks has put its value there, with orders unknown.
  bool was_written_unseen(const Atomic& atomic);
  Id choose_source(const Request& request);
  Id add_access(const Request& request, Id source, const Effect& effect);
  void take_turn(const void* object, TurnPurpose purpose, const void* pc);
  void take_back_turn(const void* object);
  void release(const void* object);
  void add_fence(std::memory_order order);
  /// One that touches no location.
  void add_step() { add({Kind::marker, scheduler_.current()}, Role::step); }
  void begin_call();
  void end_call();
  /// What `earlier` has done happens before what `later` does next.
  void order(std::uint32_t earlier, std::uint32_t later) { follow(earlier, later, Role::helper); }
  void join(std::uint32_t child) { follow(child, scheduler_.current(), Role::step); }
  void forget(const void* address, std::size_t bytes);
  void note_gap(const char* what) {
    if (gap_.empty()) gap_ = what;
  }
  /// The graph ends here, and so does a round that has a chooser.
  void give_up(const char* why);

  // For a chooser.
  Id location_of(const Atomic& atomic);
  /// The writes from the event `from` on that coherence and the atomicity of updates allow, the
  /// latest first.
  std::vector<Id>& list_options(const Atomic& atomic, Id location, Id from);
  /// Whether the order of seq_cst operations allows it too.
  bool is_allowed(const Atomic& atomic, Id location, Id source);
  /// Pairs of a mixed word and a location that it replaced.
  std::span<const std::pair<Id, Id>> replaced() const { return replaced_; }
  /// While the strategy is asked for a store: the options.
  std::span<const Id> options() const { return options_; }

  // After the round.
  ExecutionGraph& graph() { return graph_; }
  const ExecutionGraph& graph() const { return graph_; }
  bool is_step(Id event) const { return roles_[event] == Role::step; }
  std::span<const std::vector<CallSpan>> calls(std::size_t threads) const {
    return std::span(calls_).first(threads);
  }
  /// No load read an old store, and no store went before another.
  bool is_in_order() const { return is_in_order_; }
  /// Of all rounds: why some executions may have been missed.
  const std::string& gap() const { return gap_; }

 private:
  /// Whether an event is one that the scheduler counts.
  enum class Role : std::uint8_t { helper, step };

  Id replace_locations(const Atomic& atomic);
  Id location_of_object(const void* object);
  Id add(const ExecutionGraph::Label& label, Role role);
  Id add_serial(Id location, Role role);
  void follow(std::uint32_t earlier, std::uint32_t later, Role role);
  ExecutionGraph::Label label_of(const Atomic& atomic, Id source, const Effect& effect) const;

  Scheduler& scheduler_;
  ExecutionGraph graph_;
  Chooser* chooser_ = nullptr;
  bool is_sequential_ = false;
  bool is_in_order_ = true;
  std::vector<Role> roles_;
  std::array<std::vector<CallSpan>, ExecutionGraph::most_threads> calls_;
  /// For each byte, its location plus one.
  AddressTable<std::array<std::uint16_t, 8>> words_;
  AddressTable<Id> objects_;
  std::vector<std::pair<Id, Id>> replaced_;
  std::vector<Id> options_;
  std::string gap_;
};

}  // namespace jostle

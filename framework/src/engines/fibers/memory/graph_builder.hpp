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

  /// The write that an access reads, or goes after.
  struct Source {
    Id write;
    bool fails_spuriously = false;
  };

  /// A call by its events: the marker at its invocation, and its last. None if it is pending.
  struct CallSpan {
    Id first;
    Id last = none;
  };

  /// Chooses in place of the strategy. Other threads may run while it does.
  class Chooser {
   public:
    virtual Source choose_source(const Request& request) = 0;
    /// Returns when the thread may take its step on a lock or the like.
    virtual void await_turn(Id location, TurnPurpose purpose, const void* pc) = 0;
    virtual void note_event(Id event) = 0;
    virtual void take_back_turn() = 0;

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

  /// Whether code without hooks has put its value there, with orders unknown.
  bool was_written_unseen(const Atomic& atomic);
  Source choose_source(const Request& request);
  Id add_access(const Request& request, Id source, const Effect& effect);
  void take_turn(const void* object, TurnPurpose purpose, const void* pc);
  void take_back_turn(const void* object);
  void acquire(const void* object);
  void release(const void* object);
  void add_fence(std::memory_order order);
  /// One that touches no location.
  void add_step() { add({Kind::boundary, scheduler_.current()}, Role::step); }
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
  std::vector<Id>& list_options(const Request& request, Id location, Id from,
                                bool fails_spuriously = false);
  /// The graph keeps no values of a mixed word.
  Word value_read(const Atomic& atomic, Id write) const {
    return write == graph_.latest_write(graph_[write].location) ? atomic.in_memory()
                                                                : graph_[write].value;
  }
  /// The first place in modification order that is left to it.
  std::uint32_t oldest_option(const Request& request, Id location) const;
  bool may_fail_spuriously(const Atomic& atomic) const {
    return atomic.strength == CasStrength::weak && !is_sequential_;
  }
  /// Whether the order of seq_cst operations allows it too.
  bool is_allowed(const Atomic& atomic, Source source);
  /// Pairs of a mixed word and a location that it replaced.
  std::span<const std::pair<Id, Id>> replaced() const { return replaced_; }
  /// While the strategy is asked for a store: the options.
  std::span<const Id> options() const { return options_; }

  // After the round.
  ExecutionGraph& graph() { return graph_; }
  const ExecutionGraph& graph() const { return graph_; }
  bool is_step(Id event) const { return roles_[event] != Role::helper; }
  bool has_failed_spuriously(Id event) const { return roles_[event] == Role::spurious_failure; }
  std::span<const std::vector<CallSpan>> calls(std::size_t threads) const {
    return std::span(calls_).first(threads);
  }
  /// No load read an old store, and no store went before another.
  bool is_in_order() const { return is_in_order_; }
  /// Of all rounds: whether atomics of different sizes have shared a word.
  bool has_mixed_sizes() const { return has_mixed_sizes_; }
  /// Of all rounds: why some executions may have been missed.
  const std::string& gap() const { return gap_; }

 private:
  /// Whether an event is one that the scheduler counts.
  enum class Role : std::uint8_t { helper, step, spurious_failure };

  Id replace_locations(const Atomic& atomic);
  Id location_of_object(const void* object);
  Id add(const ExecutionGraph::Label& label, Role role);
  Id add_serial(Id location, Role role, std::memory_order order, ExecutionGraph::Sides sides);
  bool is_last_turn_on(const void* object) const;
  void follow(std::uint32_t earlier, std::uint32_t later, Role role);
  ExecutionGraph::Label label_of(const Atomic& atomic, Id source, const Effect& effect) const;

  Scheduler& scheduler_;
  ExecutionGraph graph_;
  Chooser* chooser_ = nullptr;
  bool is_sequential_ = false;
  bool is_in_order_ = true;
  bool has_mixed_sizes_ = false;
  std::vector<Role> roles_;
  std::array<std::vector<CallSpan>, ExecutionGraph::most_threads> calls_;
  /// For each byte, its location plus one.
  AddressTable<std::array<Id, 8>> words_;
  AddressTable<Id> objects_;
  std::vector<std::pair<Id, Id>> replaced_;
  /// For each notification of an atomic, the latest store that its thread knew.
  std::vector<Id> notified_;
  std::vector<Id> options_;
  std::string gap_;
};

}  // namespace jostle

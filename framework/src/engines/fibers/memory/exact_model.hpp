#pragma once

#include "engines/fibers/memory/cautious_model.hpp"
#include "engines/fibers/memory/graph_builder.hpp"

namespace jostle {

/// The C++ memory model by an execution graph, which leaves out no execution. Where a graph cannot
/// go on, the cautious model takes over for the rest of the round.
class ExactModel final : public CautiousModel {
 public:
  ExactModel(Scheduler& scheduler, const Tracer& tracer)
      : CautiousModel(scheduler, tracer), builder_(scheduler) {}

  GraphBuilder& builder() { return builder_; }
  /// For the round that has just begun.
  void allow_long_graph() { most_events_ = most_events_of_a_search; }
  /// If a free has raced with an earlier use: the last event that its thread had before it.
  GraphBuilder::Id before_racing_free() const { return before_racing_free_; }

  void begin_round(std::size_t threads, Time first_stamp) override;
  Effect perform(const Atomic& atomic) override;
  int read_futex(const int* word, const void* pc) override;

  void fence(std::memory_order order) override;
  void catch_up() override { note_unknown_order("relies on a sleep"), CautiousModel::catch_up(); }
  void overwrite(const void* address, std::size_t bytes) override;
  void free(const void* block, std::size_t bytes, const void* pc) override;
  void forget(const void* address, std::size_t bytes) override;
  void take_turn(const void* object, TurnPurpose purpose, const void* pc) override;
  void take_back_turn(const void* object) override;
  void acquire(const void* object) override;
  void release(const void* object) override;
  void wake(std::uint32_t sleeper) override;
  void start_thread(std::uint32_t child) override;
  void end_thread(const void* end) override;
  void join_thread(std::uint32_t child, const void* end) override;
  void order_threads(std::size_t count) override;
  void note_gap(const char* what) override { builder_.note_gap(what); }
  void note_unknown_order(const char* what) override;
  Time invoke() override;
  Time respond() override;
  Time known_at(const CallLog& calls, const LoggedCall& call, std::size_t thread) const override;

 private:
  /// Each step takes longer as a graph grows, which a random round can avoid.
  static constexpr std::size_t most_events_of_a_sample = 4000;
  /// Such a graph takes about 200 MB.
  static constexpr std::size_t most_events_of_a_search = 250'000;

  /// What one thread does alone is ordered with all else, and needs no events.
  bool builds_graph();
  void leave_graph(const char* why);
  Effect add_access(const GraphBuilder::Request& request);
  void add_to_clocks(const Atomic& atomic, GraphBuilder::Id id);
  VectorClock& released_by(GraphBuilder::Id store);

  GraphBuilder builder_;
  bool has_graph_ = false;
  std::size_t most_events_ = 0;
  GraphBuilder::Id before_racing_free_ = GraphBuilder::none;
  /// What an acquire load of each event gains. Those beyond the ones in use are kept for their
  /// memory.
  std::vector<VectorClock> released_;
  std::uint32_t released_used_ = 0;
};

}  // namespace jostle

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

  void begin_round(std::size_t threads, Time first_stamp) override;
  Effect perform(const Atomic& atomic) override;
  int read_futex(const int* word, const void* pc) override;
  bool lacks_fence(const Atomic& load) const override;
  void fence(std::memory_order order) override;
  void catch_up() override { note_unknown_order("relies on a sleep"), CautiousModel::catch_up(); }
  void overwrite(const void* address, std::size_t bytes) override;
  void forget(const void* address, std::size_t bytes) override;
  void take_turn(const void* object, TurnPurpose purpose, const void* pc) override;
  void take_back_turn(const void* object) override;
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
  /// What one thread does alone is ordered with all else, and needs no events.
  bool builds_graph();
  void leave_graph(const char* why);
  Effect add_access(const GraphBuilder::Request& request);
  void add_to_clocks(const Atomic& atomic, GraphBuilder::Id id);
  VectorClock& released_by(GraphBuilder::Id store);

  GraphBuilder builder_;
  bool has_graph_ = false;
  /// What an acquire load of each event gains. Those beyond the ones in use are kept for their
  /// memory.
  std::vector<VectorClock> released_;
  std::uint32_t released_used_ = 0;
};

}  // namespace jostle

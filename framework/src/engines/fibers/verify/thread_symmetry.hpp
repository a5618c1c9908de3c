#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "engines/fibers/loops/hypotheses.hpp"
#include "engines/fibers/memory/execution_graph.hpp"
#include "engines/fibers/scheduling/scheduler.hpp"

namespace jostle {

/// Twins are threads that a program starts one after the other, with the same function and the same
/// argument. While two have read the same, the earlier takes each step first; the executions that
/// this leaves out have them swapped. That holds only if nothing else tells them apart, such as
/// what the main thread does between their starts or between their joins.
class ThreadSymmetry {
 public:
  using Id = ExecutionGraph::Id;

  ThreadSymmetry(Scheduler& scheduler, ExecutionGraph& graph, Hypotheses& hypotheses)
      : scheduler_(scheduler), graph_(graph), hypotheses_(hypotheses) {}

  void begin_round();
  void end_round(bool is_execution);
  /// Of all rounds.
  bool was_used() const { return was_used_; }

  // For the running thread.
  void await_twin() {
    if (threads_[scheduler_.current()].is_watched) await_earlier_twin();
  }
  /// For a load: whether its twin could as well have read this, and it what its twin has.
  bool is_mirror_image(Id write) const;
  /// The step of a probe lets no twin go on, since not every round has the same probes.
  void note_event(Id event, bool is_step, bool is_of_probe);
  void take_back_turn();
  void note_main_access(std::uintptr_t address, std::size_t bytes, bool writes);
  void note_free();
  /// The search has chosen something for it other than a store.
  void note_choice();
  void note_start(std::uint32_t child, const void* body, const void* argument);
  void note_join(std::uint32_t child, bool takes_result);
  void refute() { hypotheses_.refute(Hypothesis::threads_alike); }

 private:
  struct Thread {
    /// The first of its twins, or itself. They are numbered without a gap.
    std::uint32_t eldest = 0;
    /// Of the eldest: how many there are, and how many have been joined.
    std::uint32_t twins = 0;
    std::uint32_t joined = 0;
    /// It has only read so far.
    bool is_watched = false;
    bool is_waiting = false;
    std::vector<Id> steps;
    /// The step of its twin that its next has waited for.
    Id awaited = ExecutionGraph::none;
  };

  struct Start {
    std::uint32_t child = 0;
    const void* body = nullptr;
    const void* argument = nullptr;
    Id event = ExecutionGraph::none;
  };

  struct Access {
    std::uintptr_t address;
    std::size_t bytes;
    bool writes;
  };

  void await_earlier_twin();
  bool has_read_the_same(const Thread& earlier, const Thread& later) const;
  bool is_twin_of_latest(const Start& start);
  bool is_of_main_alone(const Access& access);

  Scheduler& scheduler_;
  ExecutionGraph& graph_;
  Hypotheses& hypotheses_;
  std::array<Thread, ExecutionGraph::most_threads> threads_{};
  std::uint32_t threads_used_ = 0;
  Start latest_;
  /// The main thread's, since that start.
  std::vector<Access> accesses_;
  /// The groups of twins of which it has joined some, but not all.
  int half_joined_ = 0;
  bool was_used_ = false;
};

}  // namespace jostle

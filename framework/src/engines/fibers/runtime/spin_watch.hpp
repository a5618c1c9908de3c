#pragma once

#include <array>
#include <vector>

#include "engines/fibers/memory/execution_graph.hpp"
#include "engines/fibers/scheduling/contexts.hpp"

namespace jostle {

/// Sees when a thread has come back to a state of its own without changing anything. Whatever it
/// could do from there, it could have done the time before, so a search need not go on with it.
class SpinWatch {
 public:
  enum class Verdict : std::uint8_t {
    goes_on,
    repeats,
    /// It has changed nothing for long, but its state differs each time.
    counts,
  };

  explicit SpinWatch(Contexts& contexts) : contexts_(contexts) {}

  void reset();
  /// The thread is about to read at `pc`. Unless it goes on, it is to be stopped for good.
  Verdict visit(std::uint32_t thread, const void* pc, const volatile void* address,
                ExecutionGraph::Id events, std::uint32_t unusual_choices);
  void note_effect(std::uint32_t thread) { threads_[thread].visits.clear(); }
  void note_lock(std::uint32_t thread, const void* lock, int change) {
    threads_[thread].locks += reinterpret_cast<std::intptr_t>(lock) * change;
    threads_[thread].locks_held += change;
  }
  /// A CAS that fails writes this where no hook sees it, which may be off the stack.
  void note_failed_cas(std::uint32_t thread, std::uint64_t found) {
    threads_[thread].found = found;
  }
  /// Whether some stopped thread, had it gone on, might have seen something new.
  bool could_have_ended(const ExecutionGraph& graph) const;

 private:
  struct Visit {
    const void* pc;
    /// One call may take several steps, as a wait does on its mutex and its condition.
    const volatile void* address;
    /// 0 at first, since a hash is dear and most places are not in a loop.
    std::uint64_t state;
    ExecutionGraph::Id events;
    std::uint32_t unusual_choices;
    int locks_held;
  };
  struct Thread {
    std::vector<Visit> visits;
    /// The sum of the addresses of those that it holds.
    std::intptr_t locks = 0;
    int locks_held = 0;
    std::uint64_t found = 0;
    /// Once it is stopped: where its last iteration began.
    ExecutionGraph::Id spins_from = ExecutionGraph::none;
  };

  bool is_spin(const ExecutionGraph& graph, ExecutionGraph::Id event) const {
    return event >= threads_[graph[event].thread].spins_from;
  }

  Contexts& contexts_;
  std::array<Thread, ExecutionGraph::most_threads> threads_;
  bool has_stopped_one_ = false;
  /// One was stopped that would not have spun in the ordinary course.
  bool is_inconclusive_ = false;
};

}  // namespace jostle

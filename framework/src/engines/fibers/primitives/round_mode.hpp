#pragma once

#include <vector>
#include "engines/fibers/heap/heap.hpp"

namespace jostle {

/// All but the first follow the C++ memory model.
enum class ModelChoice : std::uint8_t { sequential, cautious, exact, latest_store };

/// The return addresses of hooks, in order.
using RacingSites = std::vector<const void*>;
/// Gives a copy that lasts as long as the process, or null if there are none.
const RacingSites* keep_racing_sites(RacingSites sites);

/// What counts as a step in a round, and how its memory behaves.
struct RoundMode {
  ModelChoice model = ModelChoice::sequential;
  Heap::Reuse reuse = Heap::Reuse::at_once;
  /// Threads may also be switched before plain accesses.
  bool plain_steps = false;
  /// A thread that spins keeps its turn for a while, so that one that then sleeps gets there.
  bool long_spins = false;
  bool traced = false;
  /// It also looks for the faults that are dear to see: reads of uninitialized memory, and uses of
  /// stack frames and locks that nothing orders before their end.
  bool thorough = false;
  /// As a search of all executions needs: no limit on rare events, and a far one on the graph.
  bool unbounded = false;
  /// In a thorough round, plain accesses there are steps and events.
  const RacingSites* racing_sites = nullptr;

  /// What goes wrong in such a round counts against the guarantees about memory.
  bool follows_cpp() const { return model != ModelChoice::sequential; }
  RoundMode with_trace() const {
    RoundMode same = *this;
    return same.traced = true, same;
  }
};

}  // namespace jostle

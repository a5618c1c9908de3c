#pragma once

#include "engines/fibers/heap/heap.hpp"

namespace jostle {

/// All but the first follow the C++ memory model.
enum class ModelChoice : std::uint8_t { sequential, cautious, exact, latest_store };

/// What counts as a step in a round, and how its memory behaves.
struct RoundMode {
  ModelChoice model = ModelChoice::sequential;
  Heap::Reuse reuse = Heap::Reuse::at_once;
  /// Threads may also be switched before plain accesses.
  bool plain_steps = false;
  /// A thread that spins keeps its turn for a while, so that one that then sleeps gets there.
  bool long_spins = false;
  bool traced = false;

  /// What goes wrong in such a round counts against the guarantees about memory.
  bool follows_cpp() const { return model != ModelChoice::sequential; }
  RoundMode with_trace() const { return {model, reuse, plain_steps, long_spins, true}; }
};

}  // namespace jostle

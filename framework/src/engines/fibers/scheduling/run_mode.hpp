#pragma once

namespace jostle {

/// What counts as a step in a round, and how its memory behaves.
struct RunMode {
  /// Threads may also be switched before plain accesses.
  bool fine = false;
  /// Under the C++ memory model.
  bool weak = false;
  /// Freed blocks are not used again within the round.
  bool quarantine = false;
  /// With `weak`: by an execution graph, which is slower and leaves out no execution.
  bool exact = false;
  /// A thread that spins keeps its turn for a while, so that one that then sleeps gets there.
  bool long_spins = false;
  bool traced = false;

  RunMode with_trace() const { return {fine, weak, quarantine, exact, long_spins, true}; }
};

}  // namespace jostle

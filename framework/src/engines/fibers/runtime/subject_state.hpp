#pragma once

#include <memory>

#include "engines/fibers/memory/snapshot.hpp"
#include "engines/fibers/runtime/simulator.hpp"
#include "workload/round_objects.hpp"

namespace jostle {

/// Saves all that the subject has, and puts it back: as it was before the first round, or at a warm
/// start. That works while the subject keeps to its heap, its statics and its thread-locals.
class SubjectState {
 public:
  SubjectState(FiberSimulator& simulator, RoundObjects& objects);

  bool can_be_restored() const { return first_ != nullptr && !simulator_.has_state_elsewhere(); }
  /// Whatever `can_be_restored` says, so that a program always finds its globals as they were.
  void restore_first(std::size_t threads);

  /// False if it cannot be saved.
  bool save_warm(std::size_t threads);
  bool has_warm() const { return warm_ != nullptr && can_be_restored(); }
  void restore_warm();
  void drop_warm() { warm_.reset(); }

 private:
  FiberSimulator& simulator_;
  RoundObjects& objects_;
  std::unique_ptr<Snapshot> first_;
  std::unique_ptr<Snapshot> warm_;
  ThreadLocals::Registry warm_registry_;
  RoundObjects::Saved warm_objects_;
  std::size_t warm_handles_ = 0;
};

}  // namespace jostle

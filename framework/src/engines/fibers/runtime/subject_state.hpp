#pragma once

#include <memory>

#include "engines/fibers/heap/snapshot.hpp"
#include "engines/fibers/runtime/plan_runner.hpp"

namespace jostle {

/// Saves all that the subject has, and puts it back: as it was before the first round, or at a warm
/// start. That works while the subject keeps to its heap, its statics and its thread-locals.
class SubjectState {
 public:
  explicit SubjectState(PlanRunner& runner);

  bool can_be_restored() const {
    return first_ != nullptr && !simulator_.steps.heap.has_state_elsewhere();
  }
  /// Whatever `can_be_restored` says, so that a program always finds its globals as they were.
  void restore_first();

  /// False if it cannot be saved.
  bool save_warm(std::size_t threads);
  bool has_warm() const { return warm_ != nullptr && can_be_restored(); }
  void restore_warm();
  void drop_warm() { warm_.reset(); }

  /// From now on a handler of SIGSEGV calls `absorbs_fault`, so pages may be protected.
  void allow_protection() { may_protect_ = true; }
  bool absorbs_fault(const void* address) {
    return (first_ && first_->absorbs_fault(address)) || (warm_ && warm_->absorbs_fault(address));
  }

 private:
  void restore(Snapshot& snapshot, Snapshot* other) const;

  Simulator& simulator_;
  RoundObjects& objects_;
  std::unique_ptr<Snapshot> first_;
  std::unique_ptr<Snapshot> warm_;
  ThreadLocals::Registry warm_registry_;
  RoundObjects::Saved warm_objects_;
  bool may_protect_ = false;
};

}  // namespace jostle

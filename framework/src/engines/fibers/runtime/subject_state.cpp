#include "engines/fibers/runtime/subject_state.hpp"

namespace jostle {

SubjectState::SubjectState(PlanRunner& runner)
    : simulator_(runner.simulator), objects_(runner.objects) {
  Heap::instance().keep_blocks_so_far();
  if (Snapshot::is_affordable()) first_ = std::make_unique<Snapshot>();
}

void SubjectState::restore(Snapshot& snapshot, Snapshot* other) const {
  if (other != nullptr) other->unprotect();
  snapshot.restore();
  if (may_protect_) snapshot.protect();
}

void SubjectState::restore_first() {
  objects_.abandon();
  if (first_) restore(*first_, warm_.get());
  simulator_.steps.scheduler.rewind_clock();
  simulator_.threads.locals.forget_all();
  simulator_.drop_kernel_objects();
}

bool SubjectState::save_warm(std::size_t threads) {
  warm_.reset();
  if (!can_be_restored() || !Snapshot::is_affordable() || simulator_.has_kernel_objects())
    return false;
  warm_ = std::make_unique<Snapshot>(simulator_.threads.locals.memory_of(threads));
  warm_registry_ = simulator_.threads.locals.registry();
  warm_objects_ = objects_.save();
  return true;
}

void SubjectState::restore_warm() {
  restore(*warm_, first_.get());
  simulator_.steps.scheduler.rewind_clock();
  simulator_.threads.locals.restore(warm_registry_);
  objects_.restore(warm_objects_);
  simulator_.drop_kernel_objects();
}

}  // namespace jostle

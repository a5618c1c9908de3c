#include "engines/fibers/runtime/subject_state.hpp"

namespace jostle {

SubjectState::SubjectState(FiberSimulator& simulator, RoundObjects& objects)
    : simulator_(simulator), objects_(objects) {
  Heap::instance().keep_blocks_so_far();
  if (Snapshot::is_affordable()) first_ = std::make_unique<Snapshot>();
}

void SubjectState::restore_first(std::size_t threads) {
  objects_.abandon();
  if (first_) first_->restore();
  for (std::uint32_t thread = 0; thread < threads; ++thread) simulator_.locals().forget(thread);
  simulator_.close_handles_from(0);
}

bool SubjectState::save_warm(std::size_t threads) {
  warm_.reset();
  if (!can_be_restored() || !Snapshot::is_affordable() || simulator_.has_open_files()) return false;
  warm_ = std::make_unique<Snapshot>(simulator_.locals().memory_of(threads));
  warm_registry_ = simulator_.locals().registry();
  warm_objects_ = objects_.save();
  warm_handles_ = simulator_.handles();
  return true;
}

void SubjectState::restore_warm() {
  warm_->restore();
  simulator_.locals().registry() = warm_registry_;
  objects_.restore(warm_objects_);
  simulator_.close_handles_from(warm_handles_);
}

}  // namespace jostle

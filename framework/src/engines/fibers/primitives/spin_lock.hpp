#pragma once

#include <pthread.h>

#include "engines/common/real_functions.hpp"
#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

/// Trying one never blocks, so the real one holds the state. Each function gives 0 or an error
/// number.
class SpinLock {
 public:
  SpinLock(Steps& steps, pthread_spinlock_t* lock, const void* pc)
      : waitable_(steps, lock, pc), lock_(lock) {}

  int lock(VirtualTime deadline = no_timeout) const {
    const auto attempt = [&] { return JOSTLE_REAL(pthread_spin_trylock)(lock_) == 0; };
    return waitable_.acquire(deadline, attempt) ? 0 : EBUSY;
  }

  int unlock() const {
    waitable_.await_turn(StepKind::unlock);
    JOSTLE_REAL(pthread_spin_unlock)(lock_);
    waitable_.release(Waitable::Held::yes);
    return 0;
  }

 private:
  Waitable waitable_;
  pthread_spinlock_t* lock_;
};

}  // namespace jostle

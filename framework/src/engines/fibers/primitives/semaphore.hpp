#pragma once

#include <semaphore.h>

#include <climits>

#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

/// Its permits are the first word of glibc's. Each function fails with -1 and errno.
class PosixSemaphore {
 public:
  PosixSemaphore(Steps& steps, sem_t* semaphore, const void* pc)
      : waitable_(steps, semaphore, pc), permits_(*reinterpret_cast<int*>(semaphore)) {}

  int wait(VirtualTime deadline = no_timeout) const {
    for (;;) {
      waitable_.await_turn(StepKind::lock, deadline == no_timeout ? TurnPurpose::block_for_lock
                                                                  : TurnPurpose::other);
      if (permits_ > 0) return --permits_, waitable_.note_acquired(), 0;
      if (deadline == try_once) return waitable_.note_failed(), fail_with(EAGAIN);
      const Wakeup wakeup = waitable_.block(deadline);
      if (wakeup == Wakeup::timeout) return fail_with(ETIMEDOUT);
      if (wakeup == Wakeup::interrupted || fails_by_signal(wakeup, deadline))
        return fail_with(EINTR);
    }
  }

  int post() const {
    waitable_.await_turn(StepKind::unlock);
    if (permits_ == SEM_VALUE_MAX) return fail_with(EOVERFLOW);
    ++permits_;
    waitable_.release();
    return 0;
  }

  int permits() const {
    waitable_.acquire(try_once, [] { return false; });
    return permits_;
  }

 private:
  Waitable waitable_;
  int& permits_;
};

}  // namespace jostle

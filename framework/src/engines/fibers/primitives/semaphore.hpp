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
    if (waitable_.acquire(deadline, [&] { return permits_ > 0 && --permits_ >= 0; })) return 0;
    return fail_with(deadline == try_once ? EAGAIN : ETIMEDOUT);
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

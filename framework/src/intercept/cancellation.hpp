#pragma once

#include <pthread.h>

#include "intercept/stand_in.hpp"

namespace jostle {

/// For the running fiber, as pthread_exit.
[[noreturn]] void exit_thread(void* result, const void* pc);

[[gnu::always_inline]] inline void cancel_if(bool must) {
  if (must) [[unlikely]]
    exit_thread(PTHREAD_CANCELED, JOSTLE_CALLER);
}

// A stand-in that is a cancellation point calls these two around its wait.

[[gnu::always_inline]] inline void enter_cancellation_point() {
  cancel_if(this_thread.simulator->cancellation.enter_point());
}

/// `status` is the wait's, and 0 if that has got what it waited for.
[[gnu::always_inline]] inline int leave_cancellation_point(int status) {
  cancel_if(this_thread.simulator->cancellation.leave_point(status == 0));
  return status;
}

#define JOSTLE_CANCELLATION_POINT(wait) (enter_cancellation_point(), leave_cancellation_point(wait))

}  // namespace jostle

// What runs once: pthread_once, on which std::call_once is built, C11's call_once, and the
// initializers of static variables.
#include "engines/fibers/primitives/once.hpp"

#include <pthread.h>
#include <threads.h>

#include "intercept/stand_in.hpp"

namespace jostle {

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

int pthread_once(pthread_once_t* once, void (*initialize)()) {
  JOSTLE_OFF_FIBERS(pthread_once, once, initialize);
  simulated<Once>(once, Once::of_flag).run(initialize);
  return 0;
}

void call_once(once_flag* once, void (*initialize)()) {
  JOSTLE_OFF_FIBERS(call_once, once, initialize);
  simulated<Once>(once, Once::of_flag).run(initialize);
}

// cmake/redirects.txt sends the instrumented copy's guards here.
int real_guard_acquire(void* guard) asm("__cxa_guard_acquire");
void real_guard_release(void* guard) asm("__cxa_guard_release");
void real_guard_abort(void* guard) asm("__cxa_guard_abort");

int jostle_guard_acquire(void* guard) {
  if (this_thread.simulator == nullptr) return real_guard_acquire(guard);
  return simulated<Once>(guard, Once::of_guard).begin() ? 1 : 0;
}

void jostle_guard_release(void* guard) {
  if (this_thread.simulator == nullptr) return real_guard_release(guard);
  simulated<Once>(guard, Once::of_guard).finish();
}

void jostle_guard_abort(void* guard) {
  if (this_thread.simulator == nullptr) return real_guard_abort(guard);
  simulated<Once>(guard, Once::of_guard).abort();
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle

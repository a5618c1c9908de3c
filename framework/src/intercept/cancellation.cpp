// How a thread ends early: pthread_exit, cancellation, and the cleanup handlers of C.

#include "intercept/cancellation.hpp"

#include <threads.h>

#include <cstdlib>

#include "engines/fibers/primitives/clock.hpp"
#include "engines/fibers/primitives/mutex.hpp"

// pthread_cleanup_push is made of these where there are no exceptions, and only there are they
// declared. NOLINTBEGIN(bugprone-reserved-identifier)
extern "C" void __pthread_register_cancel(__pthread_unwind_buf_t*),
    __pthread_unregister_cancel(__pthread_unwind_buf_t*),
    __pthread_unwind_next(__pthread_unwind_buf_t*);
// NOLINTEND(bugprone-reserved-identifier)

namespace jostle {
namespace {

/// Nothing above `main` catches its exit. The process lasts as long as its other threads.
void end_first_thread() {
  Simulator& simulator = *this_thread.simulator;
  simulator.threads.locals.exit(0);
  Mutex::abandon_all(simulator.steps);
  simulator.threads.await_all(no_timeout);
  prepare_for_library();
  std::exit(0);
}

}  // namespace

void exit_thread(void* result, const void* pc) {
  Simulator& simulator = *this_thread.simulator;
  Steps& steps = simulator.steps;
  if (!simulator.may_exit && steps.thread() < steps.scheduler.planned_threads())
    steps.crash("a call of pthread_exit", pc);
  bool is_enabled = false;
  simulator.cancellation.set_enabled(is_enabled);
  simulator.threads.exits.exit(
      result, steps.is_process && steps.thread() == 0 ? end_first_thread : nullptr);
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,bugprone-reserved-identifier)
extern "C" {

void pthread_exit(void* result) {
  if (this_thread.simulator == nullptr) JOSTLE_REAL(pthread_exit)(result);
  exit_thread(result, JOSTLE_CALLER);
}

void thrd_exit(int result) { pthread_exit(reinterpret_cast<void*>(std::intptr_t{result})); }

int pthread_cancel(pthread_t thread) {
  JOSTLE_OFF_FIBERS(pthread_cancel, thread);
  Simulator& simulator = *this_thread.simulator;
  cancel_if(simulator.cancellation.request(simulator.threads.number_of(thread), JOSTLE_CALLER));
  return 0;
}

void pthread_testcancel() {
  JOSTLE_OFF_FIBERS(pthread_testcancel);
  enter_cancellation_point();
  // A loop around it waits for the request.
  sleep_for(this_thread.simulator->steps, 0, JOSTLE_CALLER);
  leave_cancellation_point(EINTR);
}

int pthread_setcancelstate(int state, int* old) {
  JOSTLE_OFF_FIBERS(pthread_setcancelstate, state, old);
  if (state != PTHREAD_CANCEL_ENABLE && state != PTHREAD_CANCEL_DISABLE) return EINVAL;
  bool is_enabled = state == PTHREAD_CANCEL_ENABLE;
  const bool must = this_thread.simulator->cancellation.set_enabled(is_enabled);
  if (old != nullptr) *old = is_enabled ? PTHREAD_CANCEL_ENABLE : PTHREAD_CANCEL_DISABLE;
  return cancel_if(must), 0;
}

int pthread_setcanceltype(int type, int* old) {
  JOSTLE_OFF_FIBERS(pthread_setcanceltype, type, old);
  if (type != PTHREAD_CANCEL_DEFERRED && type != PTHREAD_CANCEL_ASYNCHRONOUS) return EINVAL;
  bool is_asynchronous = type == PTHREAD_CANCEL_ASYNCHRONOUS;
  const bool must = this_thread.simulator->cancellation.set_asynchronous(is_asynchronous);
  if (old != nullptr)
    *old = is_asynchronous ? PTHREAD_CANCEL_ASYNCHRONOUS : PTHREAD_CANCEL_DEFERRED;
  return cancel_if(must), 0;
}

void __pthread_register_cancel(ThreadExits::Cleanup* cleanup) {
  JOSTLE_OFF_FIBERS(__pthread_register_cancel, cleanup);
  this_thread.simulator->threads.exits.push(cleanup);
}

void __pthread_unregister_cancel(ThreadExits::Cleanup* cleanup) {
  JOSTLE_OFF_FIBERS(__pthread_unregister_cancel, cleanup);
  this_thread.simulator->threads.exits.pop(cleanup);
}

void __pthread_unwind_next(ThreadExits::Cleanup* cleanup) {
  JOSTLE_OFF_FIBERS(__pthread_unwind_next, cleanup);
  this_thread.simulator->threads.exits.resume(cleanup);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name,bugprone-reserved-identifier)

}  // namespace jostle

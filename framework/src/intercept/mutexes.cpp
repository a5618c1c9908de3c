// Mutexes and condition variables, of POSIX and of C11.
#include <pthread.h>
#include <threads.h>

#include "engines/fibers/primitives/condition_variable.hpp"
#include "engines/fibers/primitives/mutex.hpp"
#include "intercept/cancellation.hpp"
#include "intercept/interception.hpp"
#include "intercept/stand_in.hpp"

namespace jostle {
namespace {

/// In glibc, C11's types are those of POSIX under other names.
pthread_mutex_t* as_posix(mtx_t* mutex) { return reinterpret_cast<pthread_mutex_t*>(mutex); }

[[gnu::always_inline]] inline int wait_for_notification(const void* condition,
                                                        pthread_mutex_t* mutex,
                                                        const timespec* until = nullptr) {
  return JOSTLE_CANCELLATION_POINT(
      simulated<ConditionVariable>(condition).wait(simulated<Mutex>(mutex), until));
}

int as_c11(int status) {
  if (status == 0) return thrd_success;
  if (status == EBUSY) return thrd_busy;
  return status == ETIMEDOUT ? thrd_timedout : thrd_error;
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {
int pthread_mutex_lock(pthread_mutex_t* mutex) noexcept {
  JOSTLE_OFF_FIBERS(pthread_mutex_lock, mutex);
  return simulated<Mutex>(mutex).lock();
}

int pthread_mutex_trylock(pthread_mutex_t* mutex) noexcept {
  JOSTLE_OFF_FIBERS(pthread_mutex_trylock, mutex);
  return simulated<Mutex>(mutex).lock(try_once);
}

int pthread_mutex_timedlock(pthread_mutex_t* mutex, const timespec* until) noexcept {
  JOSTLE_OFF_FIBERS(pthread_mutex_timedlock, mutex, until);
  return simulated<Mutex>(mutex).lock_until(until);
}

int pthread_mutex_clocklock(pthread_mutex_t* mutex, clockid_t clock,
                            const timespec* until) noexcept {
  JOSTLE_OFF_FIBERS(pthread_mutex_clocklock, mutex, clock, until);
  return is_waiting_clock(clock) ? simulated<Mutex>(mutex).lock_until(until) : EINVAL;
}

int pthread_mutex_unlock(pthread_mutex_t* mutex) noexcept {
  JOSTLE_OFF_FIBERS(pthread_mutex_unlock, mutex);
  return simulated<Mutex>(mutex).unlock();
}

int pthread_mutex_consistent(pthread_mutex_t* mutex) noexcept {
  JOSTLE_OFF_FIBERS(pthread_mutex_consistent, mutex);
  return simulated<Mutex>(mutex).make_consistent();
}

int pthread_cond_wait(pthread_cond_t* condition, pthread_mutex_t* mutex) {
  JOSTLE_OFF_FIBERS(pthread_cond_wait, condition, mutex);
  return wait_for_notification(condition, mutex);
}

int pthread_cond_timedwait(pthread_cond_t* condition, pthread_mutex_t* mutex,
                           const timespec* until) {
  JOSTLE_OFF_FIBERS(pthread_cond_timedwait, condition, mutex, until);
  return wait_for_notification(condition, mutex, until);
}

int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
                           const timespec* until) {
  JOSTLE_OFF_FIBERS(pthread_cond_clockwait, condition, mutex, clock, until);
  return is_waiting_clock(clock) ? wait_for_notification(condition, mutex, until) : EINVAL;
}

int pthread_cond_signal(pthread_cond_t* condition) noexcept {
  JOSTLE_OFF_FIBERS(pthread_cond_signal, condition);
  return simulated<ConditionVariable>(condition).notify(1);
}

int pthread_cond_broadcast(pthread_cond_t* condition) noexcept {
  if (condition == InterceptionProbe::condition) InterceptionProbe::was_notified = true;
  JOSTLE_OFF_FIBERS(pthread_cond_broadcast, condition);
  return simulated<ConditionVariable>(condition).notify(SIZE_MAX);
}

int mtx_lock(mtx_t* mutex) {
  JOSTLE_OFF_FIBERS(mtx_lock, mutex);
  return as_c11(simulated<Mutex>(as_posix(mutex)).lock());
}

int mtx_trylock(mtx_t* mutex) {
  JOSTLE_OFF_FIBERS(mtx_trylock, mutex);
  return as_c11(simulated<Mutex>(as_posix(mutex)).lock(try_once));
}

int mtx_timedlock(mtx_t* mutex, const timespec* until) {
  JOSTLE_OFF_FIBERS(mtx_timedlock, mutex, until);
  return as_c11(simulated<Mutex>(as_posix(mutex)).lock_until(until));
}

int mtx_unlock(mtx_t* mutex) {
  JOSTLE_OFF_FIBERS(mtx_unlock, mutex);
  return as_c11(simulated<Mutex>(as_posix(mutex)).unlock());
}

int cnd_wait(cnd_t* condition, mtx_t* mutex) {
  JOSTLE_OFF_FIBERS(cnd_wait, condition, mutex);
  return as_c11(wait_for_notification(condition, as_posix(mutex)));
}

int cnd_timedwait(cnd_t* condition, mtx_t* mutex, const timespec* until) {
  JOSTLE_OFF_FIBERS(cnd_timedwait, condition, mutex, until);
  return as_c11(wait_for_notification(condition, as_posix(mutex), until));
}

int cnd_signal(cnd_t* condition) {
  JOSTLE_OFF_FIBERS(cnd_signal, condition);
  return as_c11(simulated<ConditionVariable>(condition).notify(1));
}

int cnd_broadcast(cnd_t* condition) {
  JOSTLE_OFF_FIBERS(cnd_broadcast, condition);
  return as_c11(simulated<ConditionVariable>(condition).notify(SIZE_MAX));
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle

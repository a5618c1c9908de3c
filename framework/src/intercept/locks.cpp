// Read-write locks, spin locks, semaphores and barriers.
#include <pthread.h>
#include <semaphore.h>

#include "engines/fibers/primitives/barrier.hpp"
#include "engines/fibers/primitives/read_write_lock.hpp"
#include "engines/fibers/primitives/semaphore.hpp"
#include "engines/fibers/primitives/spin_lock.hpp"
#include "intercept/cancellation.hpp"
#include "intercept/stand_in.hpp"

namespace jostle {

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,bugprone-macro-parentheses)
#define JOSTLE_RWLOCK(side, who)                                                                  \
  int pthread_rwlock_##side(pthread_rwlock_t* lock) noexcept {                                    \
    JOSTLE_OFF_FIBERS(pthread_rwlock_##side, lock);                                               \
    return simulated<ReadWriteLock>(lock).lock(ReadWriteLock::Side::who, no_timeout);             \
  }                                                                                               \
  int pthread_rwlock_try##side(pthread_rwlock_t* lock) noexcept {                                 \
    JOSTLE_OFF_FIBERS(pthread_rwlock_try##side, lock);                                            \
    return simulated<ReadWriteLock>(lock).lock(ReadWriteLock::Side::who, try_once);               \
  }                                                                                               \
  int pthread_rwlock_timed##side(pthread_rwlock_t* lock, const timespec* until) noexcept {        \
    JOSTLE_OFF_FIBERS(pthread_rwlock_timed##side, lock, until);                                   \
    if (!is_valid_time(until)) return EINVAL;                                                     \
    return simulated<ReadWriteLock>(lock).lock(ReadWriteLock::Side::who, virtual_time_of(until)); \
  }                                                                                               \
  int pthread_rwlock_clock##side(pthread_rwlock_t* lock, clockid_t clock,                         \
                                 const timespec* until) noexcept {                                \
    JOSTLE_OFF_FIBERS(pthread_rwlock_clock##side, lock, clock, until);                            \
    if (!is_valid_time(until) || !is_waiting_clock(clock)) return EINVAL;                         \
    return simulated<ReadWriteLock>(lock).lock(ReadWriteLock::Side::who, virtual_time_of(until)); \
  }

extern "C" {
JOSTLE_RWLOCK(rdlock, reader)
JOSTLE_RWLOCK(wrlock, writer)

int pthread_rwlock_unlock(pthread_rwlock_t* lock) noexcept {
  JOSTLE_OFF_FIBERS(pthread_rwlock_unlock, lock);
  return simulated<ReadWriteLock>(lock).unlock();
}

int pthread_spin_trylock(pthread_spinlock_t* lock) noexcept {
  JOSTLE_OFF_FIBERS(pthread_spin_trylock, lock);
  return simulated<SpinLock>(lock).lock(try_once);
}

int pthread_spin_lock(pthread_spinlock_t* lock) noexcept {
  JOSTLE_OFF_FIBERS(pthread_spin_lock, lock);
  return simulated<SpinLock>(lock).lock();
}

int pthread_spin_unlock(pthread_spinlock_t* lock) noexcept {
  JOSTLE_OFF_FIBERS(pthread_spin_unlock, lock);
  return simulated<SpinLock>(lock).unlock();
}

int sem_wait(sem_t* semaphore) {
  JOSTLE_OFF_FIBERS(sem_wait, semaphore);
  return JOSTLE_CANCELLATION_POINT(simulated<PosixSemaphore>(semaphore).wait());
}

int sem_trywait(sem_t* semaphore) noexcept {
  JOSTLE_OFF_FIBERS(sem_trywait, semaphore);
  return simulated<PosixSemaphore>(semaphore).wait(try_once);
}

int sem_timedwait(sem_t* semaphore, const timespec* until) {
  JOSTLE_OFF_FIBERS(sem_timedwait, semaphore, until);
  if (!is_valid_time(until)) return fail_with(EINVAL);
  return JOSTLE_CANCELLATION_POINT(
      simulated<PosixSemaphore>(semaphore).wait(virtual_time_of(until)));
}

int sem_clockwait(sem_t* semaphore, clockid_t clock, const timespec* until) {
  JOSTLE_OFF_FIBERS(sem_clockwait, semaphore, clock, until);
  if (!is_valid_time(until) || !is_waiting_clock(clock)) return fail_with(EINVAL);
  return JOSTLE_CANCELLATION_POINT(
      simulated<PosixSemaphore>(semaphore).wait(virtual_time_of(until)));
}

int sem_post(sem_t* semaphore) noexcept {
  JOSTLE_OFF_FIBERS(sem_post, semaphore);
  return simulated<PosixSemaphore>(semaphore).post();
}

int sem_getvalue(sem_t* semaphore, int* value) noexcept {
  JOSTLE_OFF_FIBERS(sem_getvalue, semaphore, value);
  *value = simulated<PosixSemaphore>(semaphore).permits();
  return 0;
}

int pthread_barrier_destroy(pthread_barrier_t* barrier) noexcept {
  JOSTLE_OFF_FIBERS(pthread_barrier_destroy, barrier);
  report_write(barrier, sizeof(BarrierState::arrived));
  reinterpret_cast<BarrierState*>(barrier)->count = 0;
  return 0;
}

int pthread_barrier_wait(pthread_barrier_t* barrier) noexcept {
  JOSTLE_OFF_FIBERS(pthread_barrier_wait, barrier);
  return wait_at_barrier(this_thread.simulator->steps, barrier, JOSTLE_CALLER);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name,bugprone-macro-parentheses)

}  // namespace jostle

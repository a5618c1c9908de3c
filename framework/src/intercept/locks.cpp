// Read-write locks, spin locks, semaphores and barriers.
#include <pthread.h>
#include <semaphore.h>

#include "intercept/waitable.hpp"

namespace jostle {
namespace {

/// In place of the first fields of glibc's, which are 0 too in a lock that nobody holds.
struct RwlockState {
  unsigned readers;
  /// Its number plus one.
  unsigned writer;
};

int lock_shared_or_not(const Waitable& waitable, pthread_rwlock_t* lock, bool shared,
                       VirtualTime deadline) {
  auto& state = *reinterpret_cast<RwlockState*>(lock);
  const unsigned self = waitable.simulator().thread() + 1;
  if (state.writer == self && deadline != Waitable::try_once) return EDEADLK;
  const auto attempt = [&] {
    if (state.writer != 0 || (!shared && state.readers != 0)) return false;
    state.writer = shared ? 0 : self;
    state.readers += shared ? 1U : 0U;
    return true;
  };
  if (waitable.acquire(deadline, attempt)) return 0;
  return deadline == Waitable::try_once ? EBUSY : ETIMEDOUT;
}

/// Trying a spin lock never blocks, so the real one can hold the state.
int lock_spinning(const Waitable& waitable, pthread_spinlock_t* lock, VirtualTime deadline) {
  const auto attempt = [&] { return JOSTLE_REAL(pthread_spin_trylock)(lock) == 0; };
  return waitable.acquire(deadline, attempt) ? 0 : EBUSY;
}

/// The same goes for a semaphore.
int take_permit(const Waitable& waitable, sem_t* semaphore, VirtualTime deadline) {
  if (waitable.acquire(deadline, [&] { return JOSTLE_REAL(sem_trywait)(semaphore) == 0; }))
    return 0;
  return fail_with(deadline == Waitable::try_once ? EAGAIN : ETIMEDOUT);
}

/// The first fields of glibc's pthread_barrier. A barrier at rest has 0 in the first two.
struct BarrierState {
  unsigned arrived;
  unsigned generation;
  unsigned count;
};

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,bugprone-macro-parentheses)
#define JOSTLE_RWLOCK(side, shared)                                                        \
  int pthread_rwlock_##side(pthread_rwlock_t* lock) noexcept {                             \
    JOSTLE_OFF_FIBERS(pthread_rwlock_##side, lock);                                        \
    return lock_shared_or_not(Waitable(lock), lock, shared, no_timeout);                   \
  }                                                                                        \
  int pthread_rwlock_try##side(pthread_rwlock_t* lock) noexcept {                          \
    JOSTLE_OFF_FIBERS(pthread_rwlock_try##side, lock);                                     \
    return lock_shared_or_not(Waitable(lock), lock, shared, Waitable::try_once);           \
  }                                                                                        \
  int pthread_rwlock_timed##side(pthread_rwlock_t* lock, const timespec* until) noexcept { \
    JOSTLE_OFF_FIBERS(pthread_rwlock_timed##side, lock, until);                            \
    if (!is_valid_time(until)) return EINVAL;                                              \
    return lock_shared_or_not(Waitable(lock), lock, shared, virtual_time_of(until));       \
  }                                                                                        \
  int pthread_rwlock_clock##side(pthread_rwlock_t* lock, clockid_t clock,                  \
                                 const timespec* until) noexcept {                         \
    JOSTLE_OFF_FIBERS(pthread_rwlock_clock##side, lock, clock, until);                     \
    if (!is_valid_time(until) || !is_waiting_clock(clock)) return EINVAL;                  \
    return lock_shared_or_not(Waitable(lock), lock, shared, virtual_time_of(until));       \
  }

extern "C" {
JOSTLE_RWLOCK(rdlock, true)
JOSTLE_RWLOCK(wrlock, false)

int pthread_rwlock_unlock(pthread_rwlock_t* lock) noexcept {
  JOSTLE_OFF_FIBERS(pthread_rwlock_unlock, lock);
  const Waitable waitable(lock);
  waitable.await_turn(StepKind::unlock);
  auto& state = *reinterpret_cast<RwlockState*>(lock);
  if (std::exchange(state.writer, 0) == 0) --state.readers;
  waitable.release();
  return 0;
}

int pthread_spin_trylock(pthread_spinlock_t* lock) noexcept {
  JOSTLE_OFF_FIBERS(pthread_spin_trylock, lock);
  return lock_spinning(Waitable(lock), lock, Waitable::try_once);
}

int pthread_spin_lock(pthread_spinlock_t* lock) noexcept {
  JOSTLE_OFF_FIBERS(pthread_spin_lock, lock);
  return lock_spinning(Waitable(lock), lock, no_timeout);
}

int pthread_spin_unlock(pthread_spinlock_t* lock) noexcept {
  JOSTLE_OFF_FIBERS(pthread_spin_unlock, lock);
  const Waitable waitable(lock);
  waitable.await_turn(StepKind::unlock);
  JOSTLE_REAL(pthread_spin_unlock)(lock);
  waitable.release();
  return 0;
}

int sem_wait(sem_t* semaphore) {
  JOSTLE_OFF_FIBERS(sem_wait, semaphore);
  return take_permit(Waitable(semaphore), semaphore, no_timeout);
}

int sem_trywait(sem_t* semaphore) noexcept {
  JOSTLE_OFF_FIBERS(sem_trywait, semaphore);
  return take_permit(Waitable(semaphore), semaphore, Waitable::try_once);
}

int sem_timedwait(sem_t* semaphore, const timespec* until) {
  JOSTLE_OFF_FIBERS(sem_timedwait, semaphore, until);
  if (!is_valid_time(until)) return fail_with(EINVAL);
  return take_permit(Waitable(semaphore), semaphore, virtual_time_of(until));
}

int sem_clockwait(sem_t* semaphore, clockid_t clock, const timespec* until) {
  JOSTLE_OFF_FIBERS(sem_clockwait, semaphore, clock, until);
  if (!is_valid_time(until) || !is_waiting_clock(clock)) return fail_with(EINVAL);
  return take_permit(Waitable(semaphore), semaphore, virtual_time_of(until));
}

int sem_post(sem_t* semaphore) noexcept {
  JOSTLE_OFF_FIBERS(sem_post, semaphore);
  const Waitable waitable(semaphore);
  waitable.await_turn(StepKind::unlock);
  if (JOSTLE_REAL(sem_post)(semaphore) != 0) return -1;
  waitable.release();
  return 0;
}

int sem_getvalue(sem_t* semaphore, int* value) noexcept {
  if (this_thread.simulator != nullptr) {
    const Waitable waitable(semaphore);
    waitable.acquire(Waitable::try_once, [] { return false; });
  }
  return JOSTLE_REAL(sem_getvalue)(semaphore, value);
}

int pthread_barrier_wait(pthread_barrier_t* barrier) noexcept {
  JOSTLE_OFF_FIBERS(pthread_barrier_wait, barrier);
  const Waitable waitable(barrier);
  auto& state = *reinterpret_cast<BarrierState*>(barrier);
  waitable.await_turn(StepKind::unlock);
  // The last to arrive may destroy the barrier at once, so the others sleep on an address within
  // it that only it wakes, and do not look again.
  const Waitable all_here = waitable.on(&state.generation);
  waitable.release();
  const bool is_last = ++state.arrived == state.count;
  if (is_last) {
    state.arrived = 0;
    all_here.wake(SIZE_MAX);
  } else {
    all_here.sleep(no_timeout, false);
  }
  waitable.simulator().tried_to_acquire(barrier, true, waitable.pc());
  return is_last ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name,bugprone-macro-parentheses)

}  // namespace jostle

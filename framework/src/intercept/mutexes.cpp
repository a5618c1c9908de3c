// Mutexes and condition variables, of POSIX and of C11. On fibers they keep their state in glibc's
// own fields, and leave an unlocked mutex as glibc would.
#include <pthread.h>
#include <threads.h>

#include "intercept/waitable.hpp"

namespace jostle {
namespace {

/// Bits of glibc's kind of mutex.
constexpr int inheriting = 32;
constexpr int robust_or_inheriting = 16 | inheriting;

int kind_of(const pthread_mutex_t* mutex) { return mutex->__data.__kind & 3; }

int owner_number(const Waitable& waitable) {
  return static_cast<int>(waitable.simulator().thread()) + 1;
}

/// Only some kinds refuse to be unlocked by a thread that does not hold them.
bool may_unlock(const Waitable& waitable, const pthread_mutex_t* mutex) {
  const bool checks = kind_of(mutex) == PTHREAD_MUTEX_RECURSIVE ||
                      kind_of(mutex) == PTHREAD_MUTEX_ERRORCHECK ||
                      (mutex->__data.__kind & robust_or_inheriting) != 0;
  return !checks || mutex->__data.__owner == owner_number(waitable);
}

int lock_mutex(const Waitable& waitable, pthread_mutex_t* mutex, VirtualTime deadline) {
  auto& state = mutex->__data;
  const int self = owner_number(waitable);
  if (state.__owner == self && kind_of(mutex) == PTHREAD_MUTEX_ERRORCHECK) {
    if (deadline != Waitable::try_once || (state.__kind & robust_or_inheriting) != 0)
      return EDEADLK;
  }
  const auto attempt = [&] {
    if (state.__owner != 0 && (state.__owner != self || kind_of(mutex) != PTHREAD_MUTEX_RECURSIVE))
      return false;
    state.__owner = self;
    state.__nusers = 1;
    ++state.__count;
    return true;
  };
  if (waitable.acquire(deadline, attempt)) return 0;
  return deadline == Waitable::try_once ? EBUSY : ETIMEDOUT;
}

/// A bad deadline matters only if the mutex is held.
int lock_mutex_until(const Waitable& waitable, pthread_mutex_t* mutex, const timespec* until) {
  // For one that inherits priority, the kernel is the judge.
  const bool is_refused = (mutex->__data.__kind & inheriting) != 0 && until->tv_sec < 0;
  if (is_valid_time(until) && !is_refused)
    return lock_mutex(waitable, mutex, virtual_time_of(until));
  const int status = lock_mutex(waitable, mutex, 1);
  return status == ETIMEDOUT ? EINVAL : status;
}

int unlock_mutex(const Waitable& waitable, pthread_mutex_t* mutex) {
  if (!may_unlock(waitable, mutex)) return EPERM;
  auto& state = mutex->__data;
  if (state.__count > 0 && --state.__count > 0) return 0;
  state.__owner = 0;
  state.__nusers = 0;
  waitable.release();
  return 0;
}

int unlock_in_turn(const Waitable& waitable, pthread_mutex_t* mutex) {
  waitable.await_turn(StepKind::unlock, TurnPurpose::unlock_mutex);
  return unlock_mutex(waitable, mutex);
}

int wait_for_signal(const Waitable& condition, pthread_mutex_t* mutex, const timespec* until) {
  if (!is_valid_time(until)) return EINVAL;
  // Here another thread's try can still find the mutex held.
  condition.on(mutex).await_turn(StepKind::unlock, TurnPurpose::unlock_mutex);
  condition.await_turn(StepKind::sleep);
  if (const int status = unlock_mutex(condition.on(mutex), mutex)) return status;
  const Wakeup wakeup = condition.sleep(virtual_time_of(until), true);
  lock_mutex(condition.on(mutex), mutex, no_timeout);
  return wakeup == Wakeup::timeout ? ETIMEDOUT : 0;
}

int signal_waiters(const Waitable& condition, std::size_t most) {
  condition.await_turn(StepKind::wake);
  condition.wake(most);
  return 0;
}

/// In glibc, C11's types are those of POSIX under other names.
pthread_mutex_t* as_posix(mtx_t* mutex) { return reinterpret_cast<pthread_mutex_t*>(mutex); }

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
  return lock_mutex(Waitable(mutex), mutex, no_timeout);
}

int pthread_mutex_trylock(pthread_mutex_t* mutex) noexcept {
  JOSTLE_OFF_FIBERS(pthread_mutex_trylock, mutex);
  return lock_mutex(Waitable(mutex), mutex, Waitable::try_once);
}

int pthread_mutex_timedlock(pthread_mutex_t* mutex, const timespec* until) noexcept {
  JOSTLE_OFF_FIBERS(pthread_mutex_timedlock, mutex, until);
  return lock_mutex_until(Waitable(mutex), mutex, until);
}

int pthread_mutex_clocklock(pthread_mutex_t* mutex, clockid_t clock,
                            const timespec* until) noexcept {
  JOSTLE_OFF_FIBERS(pthread_mutex_clocklock, mutex, clock, until);
  return is_waiting_clock(clock) ? lock_mutex_until(Waitable(mutex), mutex, until) : EINVAL;
}

int pthread_mutex_unlock(pthread_mutex_t* mutex) noexcept {
  JOSTLE_OFF_FIBERS(pthread_mutex_unlock, mutex);
  return unlock_in_turn(Waitable(mutex), mutex);
}

int pthread_cond_wait(pthread_cond_t* condition, pthread_mutex_t* mutex) {
  JOSTLE_OFF_FIBERS(pthread_cond_wait, condition, mutex);
  return wait_for_signal(Waitable(condition), mutex, nullptr);
}

int pthread_cond_timedwait(pthread_cond_t* condition, pthread_mutex_t* mutex,
                           const timespec* until) {
  JOSTLE_OFF_FIBERS(pthread_cond_timedwait, condition, mutex, until);
  return wait_for_signal(Waitable(condition), mutex, until);
}

int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
                           const timespec* until) {
  JOSTLE_OFF_FIBERS(pthread_cond_clockwait, condition, mutex, clock, until);
  return is_waiting_clock(clock) ? wait_for_signal(Waitable(condition), mutex, until) : EINVAL;
}

int pthread_cond_signal(pthread_cond_t* condition) noexcept {
  JOSTLE_OFF_FIBERS(pthread_cond_signal, condition);
  return signal_waiters(Waitable(condition), 1);
}

int pthread_cond_broadcast(pthread_cond_t* condition) noexcept {
  JOSTLE_OFF_FIBERS(pthread_cond_broadcast, condition);
  return signal_waiters(Waitable(condition), SIZE_MAX);
}

int mtx_lock(mtx_t* mutex) {
  JOSTLE_OFF_FIBERS(mtx_lock, mutex);
  return as_c11(lock_mutex(Waitable(mutex), as_posix(mutex), no_timeout));
}

int mtx_trylock(mtx_t* mutex) {
  JOSTLE_OFF_FIBERS(mtx_trylock, mutex);
  return as_c11(lock_mutex(Waitable(mutex), as_posix(mutex), Waitable::try_once));
}

int mtx_timedlock(mtx_t* mutex, const timespec* until) {
  JOSTLE_OFF_FIBERS(mtx_timedlock, mutex, until);
  return as_c11(lock_mutex_until(Waitable(mutex), as_posix(mutex), until));
}

int mtx_unlock(mtx_t* mutex) {
  JOSTLE_OFF_FIBERS(mtx_unlock, mutex);
  return as_c11(unlock_in_turn(Waitable(mutex), as_posix(mutex)));
}

int cnd_wait(cnd_t* condition, mtx_t* mutex) {
  JOSTLE_OFF_FIBERS(cnd_wait, condition, mutex);
  return as_c11(wait_for_signal(Waitable(condition), as_posix(mutex), nullptr));
}

int cnd_timedwait(cnd_t* condition, mtx_t* mutex, const timespec* until) {
  JOSTLE_OFF_FIBERS(cnd_timedwait, condition, mutex, until);
  return as_c11(wait_for_signal(Waitable(condition), as_posix(mutex), until));
}

int cnd_signal(cnd_t* condition) {
  JOSTLE_OFF_FIBERS(cnd_signal, condition);
  return as_c11(signal_waiters(Waitable(condition), 1));
}

int cnd_broadcast(cnd_t* condition) {
  JOSTLE_OFF_FIBERS(cnd_broadcast, condition);
  return as_c11(signal_waiters(Waitable(condition), SIZE_MAX));
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle

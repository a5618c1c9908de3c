// Mutexes, read-write locks, spin locks and condition variables. On fibers they keep their state
// in glibc's own fields, and leave an unlocked one as glibc would.
#include <pthread.h>

#include <cerrno>

#include "hooks/waiting.hpp"

namespace jostle {
namespace {

int status_of_attempt(bool succeeded, VirtualTime timeout) {
  if (succeeded) return 0;
  return timeout == 0 ? EBUSY : ETIMEDOUT;
}

int lock_mutex(const Waitable& waitable, pthread_mutex_t* mutex, VirtualTime timeout) {
  auto& state = mutex->__data;
  const int self = static_cast<int>(waitable.thread()) + 1;
  const int kind = state.__kind & 3;
  if (state.__owner == self && kind == PTHREAD_MUTEX_ERRORCHECK) return EDEADLK;
  const auto attempt = [&] {
    if (state.__owner != 0 && (state.__owner != self || kind != PTHREAD_MUTEX_RECURSIVE))
      return false;
    state.__owner = self;
    ++state.__count;
    return true;
  };
  return status_of_attempt(waitable.acquire(timeout, attempt), timeout);
}

void release_mutex(const Waitable& waitable, pthread_mutex_t* mutex) {
  auto& state = mutex->__data;
  if (state.__count > 0 && --state.__count > 0) return;
  state.__owner = 0;
  waitable.release();
}

int wait_for_signal(const Waitable& condition, pthread_mutex_t* mutex, VirtualTime timeout) {
  condition.await_turn(StepKind::sleep);
  release_mutex(condition.on(mutex), mutex);
  const bool woken = condition.sleep(timeout);
  lock_mutex(condition.on(mutex), mutex, no_timeout);
  return woken ? 0 : ETIMEDOUT;
}

int signal_waiters(const Waitable& condition, std::size_t most) {
  condition.await_turn(StepKind::wake);
  condition.wake(most);
  return 0;
}

int lock_shared_or_not(const Waitable& waitable, pthread_rwlock_t* lock, bool shared,
                       VirtualTime timeout) {
  // Here `__writers` counts the readers inside.
  auto& state = lock->__data;
  const auto attempt = [&] {
    if (state.__cur_writer != 0 || (!shared && state.__writers != 0)) return false;
    state.__cur_writer = shared ? 0 : 1;
    state.__writers += shared ? 1 : 0;
    return true;
  };
  return status_of_attempt(waitable.acquire(timeout, attempt), timeout);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,bugprone-macro-parentheses)
#define JOSTLE_LOCK(Type, name, plain, attempt, timed, clocked, ...)                            \
  int pthread_##name##_##plain(Type* lock) noexcept {                                           \
    JOSTLE_OFF_FIBERS(pthread_##name##_##plain, lock);                                          \
    const VirtualTime timeout = no_timeout;                                                     \
    return __VA_ARGS__;                                                                         \
  }                                                                                             \
  int pthread_##name##_##attempt(Type* lock) noexcept {                                         \
    JOSTLE_OFF_FIBERS(pthread_##name##_##attempt, lock);                                        \
    const VirtualTime timeout = 0;                                                              \
    return __VA_ARGS__;                                                                         \
  }                                                                                             \
  int pthread_##name##_##timed(Type* lock, const timespec* until) noexcept {                    \
    JOSTLE_OFF_FIBERS(pthread_##name##_##timed, lock, until);                                   \
    const VirtualTime timeout = virtual_time_of(until);                                         \
    return __VA_ARGS__;                                                                         \
  }                                                                                             \
  int pthread_##name##_##clocked(Type* lock, clockid_t clock, const timespec* until) noexcept { \
    JOSTLE_OFF_FIBERS(pthread_##name##_##clocked, lock, clock, until);                          \
    const VirtualTime timeout = virtual_time_of(until);                                         \
    return __VA_ARGS__;                                                                         \
  }

extern "C" {
JOSTLE_LOCK(pthread_mutex_t, mutex, lock, trylock, timedlock, clocklock,
            lock_mutex(Waitable(lock), lock, timeout))
JOSTLE_LOCK(pthread_rwlock_t, rwlock, rdlock, tryrdlock, timedrdlock, clockrdlock,
            lock_shared_or_not(Waitable(lock), lock, true, timeout))
JOSTLE_LOCK(pthread_rwlock_t, rwlock, wrlock, trywrlock, timedwrlock, clockwrlock,
            lock_shared_or_not(Waitable(lock), lock, false, timeout))

int pthread_mutex_unlock(pthread_mutex_t* mutex) noexcept {
  JOSTLE_OFF_FIBERS(pthread_mutex_unlock, mutex);
  const Waitable waitable(mutex);
  waitable.await_turn(StepKind::unlock);
  release_mutex(waitable, mutex);
  return 0;
}

int pthread_rwlock_unlock(pthread_rwlock_t* lock) noexcept {
  JOSTLE_OFF_FIBERS(pthread_rwlock_unlock, lock);
  const Waitable waitable(lock);
  waitable.await_turn(StepKind::unlock);
  if (std::exchange(lock->__data.__cur_writer, 0) == 0) --lock->__data.__writers;
  waitable.release();
  return 0;
}

// Trying a spin lock never blocks, so the real one can hold the state.
int pthread_spin_trylock(pthread_spinlock_t* lock) noexcept {
  JOSTLE_OFF_FIBERS(pthread_spin_trylock, lock);
  return Waitable(lock).acquire(0, [&] { return JOSTLE_REAL(pthread_spin_trylock)(lock) == 0; })
             ? 0
             : EBUSY;
}

int pthread_spin_lock(pthread_spinlock_t* lock) noexcept {
  JOSTLE_OFF_FIBERS(pthread_spin_lock, lock);
  Waitable(lock).acquire(no_timeout, [&] { return JOSTLE_REAL(pthread_spin_trylock)(lock) == 0; });
  return 0;
}

int pthread_spin_unlock(pthread_spinlock_t* lock) noexcept {
  JOSTLE_OFF_FIBERS(pthread_spin_unlock, lock);
  const Waitable waitable(lock);
  waitable.await_turn(StepKind::unlock);
  waitable.release();
  return JOSTLE_REAL(pthread_spin_unlock)(lock);
}

int pthread_cond_wait(pthread_cond_t* condition, pthread_mutex_t* mutex) {
  JOSTLE_OFF_FIBERS(pthread_cond_wait, condition, mutex);
  return wait_for_signal(Waitable(condition), mutex, no_timeout);
}

int pthread_cond_timedwait(pthread_cond_t* condition, pthread_mutex_t* mutex,
                           const timespec* until) {
  JOSTLE_OFF_FIBERS(pthread_cond_timedwait, condition, mutex, until);
  return wait_for_signal(Waitable(condition), mutex, virtual_time_of(until));
}

int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
                           const timespec* until) {
  JOSTLE_OFF_FIBERS(pthread_cond_clockwait, condition, mutex, clock, until);
  return wait_for_signal(Waitable(condition), mutex, virtual_time_of(until));
}

int pthread_cond_signal(pthread_cond_t* condition) noexcept {
  JOSTLE_OFF_FIBERS(pthread_cond_signal, condition);
  return signal_waiters(Waitable(condition), 1);
}

int pthread_cond_broadcast(pthread_cond_t* condition) noexcept {
  JOSTLE_OFF_FIBERS(pthread_cond_broadcast, condition);
  return signal_waiters(Waitable(condition), SIZE_MAX);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name,bugprone-macro-parentheses)

}  // namespace jostle

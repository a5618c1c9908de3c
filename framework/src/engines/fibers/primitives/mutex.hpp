#pragma once

#include <pthread.h>

#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

/// It keeps its state in glibc's own fields, and leaves an unlocked mutex as glibc would. Each
/// function gives 0 or an error number.
class Mutex {
 public:
  Mutex(Steps& steps, pthread_mutex_t* mutex, const void* pc)
      : waitable_(steps, mutex, pc),
        state_(mutex->__data),
        self_(static_cast<int>(steps.thread()) + 1) {}

  int lock(VirtualTime deadline = no_timeout) const {
    if (state_.__owner == self_ && kind() == PTHREAD_MUTEX_ERRORCHECK &&
        (deadline != try_once || (state_.__kind & robust_or_inheriting) != 0))
      return EDEADLK;
    const auto attempt = [&] {
      // A process destroys its static ones as it exits, whatever its other threads are doing.
      if (state_.__kind == destroyed && !waitable_.steps().is_process) [[unlikely]]
        waitable_.steps().crash("a lock of a mutex that is destroyed", waitable_.pc());
      if (state_.__owner != 0 && (state_.__owner != self_ || kind() != PTHREAD_MUTEX_RECURSIVE))
        return false;
      state_.__owner = self_;
      state_.__nusers = 1;
      if (++state_.__count == 1 && !is_subject_code(waitable_.pc())) [[unlikely]]
        waitable_.steps().library_mutexes.push_back(whole());
      return true;
    };
    if (waitable_.acquire(deadline, attempt)) return is_robust() ? take_robust() : 0;
    return deadline == try_once ? EBUSY : ETIMEDOUT;
  }

  /// A bad deadline matters only if the mutex is held.
  int lock_until(const timespec* until) const {
    // For one that inherits priority, the kernel is the judge.
    const bool is_refused = (state_.__kind & inheriting) != 0 && until->tv_sec < 0;
    if (is_valid_time(until) && !is_refused) return lock(virtual_time_of(until));
    const int status = lock(1);
    return status == ETIMEDOUT ? EINVAL : status;
  }

  int unlock() const { return await_unlock(), unlock_now(); }
  // The two halves of that.
  void await_unlock() const { waitable_.await_turn(StepKind::unlock, TurnPurpose::unlock_mutex); }
  int unlock_now() const {
    // Only some kinds refuse to be unlocked by a thread that does not hold them.
    const bool checks = kind() == PTHREAD_MUTEX_RECURSIVE || kind() == PTHREAD_MUTEX_ERRORCHECK ||
                        (state_.__kind & robust_or_inheriting) != 0;
    if (checks && state_.__owner != self_) return EPERM;
    if (state_.__owner != self_ && waitable_.steps().mode().thorough) [[unlikely]]
      waitable_.steps().crash("an unlock of a mutex that the thread does not hold", waitable_.pc());
    if (state_.__count > 0 && --state_.__count > 0) return 0;
    if (is_robust()) give_up_robust();
    if (auto& held = waitable_.steps().library_mutexes; !held.empty()) [[unlikely]]
      std::erase(held, whole());
    state_.__owner = 0;
    state_.__nusers = 0;
    waitable_.release(Waitable::Held::yes);
    return 0;
  }

  int make_consistent() const {
    if (!is_robust() || state_.__lock != owner_died || state_.__owner == 0) return EINVAL;
    return state_.__lock = 0;
  }

  /// The running thread ends, and the next to take each robust mutex that it holds is told so.
  static void abandon_all(Steps& steps) {
    const auto is_own = [&](const pthread_mutex_t* mutex) {
      return mutex->__data.__owner == static_cast<int>(steps.thread()) + 1;
    };
    for (auto& held = steps.robust_mutexes; std::ranges::any_of(held, is_own);) {
      const Mutex mutex(steps, *std::ranges::find_if(held, is_own), nullptr);
      mutex.await_unlock();
      mutex.state_.__count = 1;
      mutex.unlock_now();
      mutex.state_.__lock = owner_died;
    }
  }

 private:
  /// What the word of a robust one may hold, other than 0.
  static constexpr int owner_died = 1 << 30;
  static constexpr int unrecoverable = owner_died + 1;
  /// The kind that glibc leaves.
  static constexpr int destroyed = -1;
  /// Bits of glibc's kind of mutex.
  static constexpr int inheriting = 32;
  static constexpr int robust = 16;
  static constexpr int robust_or_inheriting = robust | inheriting;

  int kind() const { return state_.__kind & 3; }
  bool is_robust() const { return (state_.__kind & robust) != 0; }
  pthread_mutex_t* whole() const { return reinterpret_cast<pthread_mutex_t*>(&state_); }

  int take_robust() const {
    if (state_.__count > 1) return 0;
    waitable_.steps().robust_mutexes.push_back(whole());
    if (state_.__lock != unrecoverable) return state_.__lock == owner_died ? EOWNERDEAD : 0;
    unlock();
    return ENOTRECOVERABLE;
  }
  void give_up_robust() const {
    std::erase(waitable_.steps().robust_mutexes, whole());
    if (state_.__lock == owner_died) state_.__lock = unrecoverable;
  }

  Waitable waitable_;
  decltype(pthread_mutex_t::__data)& state_;
  int self_;
};

}  // namespace jostle

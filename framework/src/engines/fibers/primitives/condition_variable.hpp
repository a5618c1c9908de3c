#pragma once

#include <pthread.h>
#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

/// Its only state is who sleeps on it. Each function gives 0 or an error number.
class ConditionVariable {
 public:
  ConditionVariable(Steps& steps, const void* condition, const void* pc)
      : waitable_(steps, condition, pc), state_(*static_cast<const pthread_cond_t*>(condition)) {}

  template <class Lock>
  int wait(const Lock& lock, const timespec* until = nullptr) const {
    if (!is_valid_time(until)) return EINVAL;
    // Here another thread's try can still find the lock held.
    lock.await_unlock();
    await_turn(StepKind::sleep);
    if (const int status = lock.unlock_now()) return status;
    const Wakeup wakeup = waitable_.sleep(virtual_time_of(until), SpuriousWakeup::possible);
    int status = ETIMEDOUT;
    // With no deadline only an interrupt gives that, and a thread is cancelled with the lock held.
    while (status == ETIMEDOUT) status = lock.lock();
    if (status != 0) return status;
    return wakeup == Wakeup::interrupted ? EINTR : wakeup == Wakeup::timeout ? ETIMEDOUT : 0;
  }

  int notify(std::size_t most) const {
    await_turn(StepKind::wake);
    waitable_.wake(most);
    return 0;
  }

 private:
  void await_turn(StepKind kind) const {
    // The bit that glibc leaves.
    constexpr unsigned destroyed = 4;
    waitable_.await_turn(kind);
    if (waitable_.steps().mode().thorough && (state_.__data.__wrefs & destroyed) != 0 &&
        !waitable_.steps().misuse)
      waitable_.steps().crash("a use of a condition variable that is destroyed", waitable_.pc());
  }

  Waitable waitable_;
  const pthread_cond_t& state_;
};

}  // namespace jostle

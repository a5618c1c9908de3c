#pragma once

#include <pthread.h>

#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

/// Each function gives 0 or an error number.
class ReadWriteLock {
 public:
  enum class Side : bool { reader, writer };

  ReadWriteLock(Steps& steps, pthread_rwlock_t* lock, const void* pc)
      : waitable_(steps, lock, pc), state_(*reinterpret_cast<State*>(lock)) {}

  int lock(Side side, VirtualTime deadline = no_timeout) const {
    const unsigned self = waitable_.steps().thread() + 1;
    if (state_.writer == self && deadline != try_once) return EDEADLK;
    const auto attempt = [&] {
      if (state_.writer != 0 || (side == Side::writer && state_.readers != 0)) return false;
      side == Side::writer ? state_.writer = self : ++state_.readers;
      return true;
    };
    if (waitable_.acquire(deadline, attempt)) return 0;
    return deadline == try_once ? EBUSY : ETIMEDOUT;
  }

  int unlock() const {
    waitable_.await_turn(StepKind::unlock);
    if (std::exchange(state_.writer, 0) == 0) --state_.readers;
    waitable_.release();
    return 0;
  }

 private:
  /// In place of the first fields of glibc's, which are 0 too in a lock that nobody holds.
  struct State {
    unsigned readers;
    /// Its number plus one.
    unsigned writer;
  };

  Waitable waitable_;
  State& state_;
};

}  // namespace jostle

#pragma once

#include <pthread.h>

#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

/// Each function gives 0 or an error number.
class ReadWriteLock {
 public:
  enum class Side : bool { reader, writer };

  ReadWriteLock(Steps& steps, pthread_rwlock_t* lock, const void* pc)
      : waitable_(steps, lock, pc),
        state_(*reinterpret_cast<State*>(lock)),
        prefers_writers_(lock->__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP) {}

  int lock(Side side, VirtualTime deadline = no_timeout) const {
    const unsigned self = waitable_.steps().thread() + 1;
    if (state_.writer == self && deadline != try_once) return EDEADLK;
    const auto attempt = [&] {
      if (state_.writer != 0 ||
          (side == Side::writer ? state_.readers : state_.waiting_writers) != 0)
        return false;
      side == Side::writer ? state_.writer = self : ++state_.readers;
      return true;
    };
    const bool holds_readers_back =
        prefers_writers_ && side == Side::writer && deadline != try_once;
    // A step of its own, since a search takes a turn that blocks for none.
    if (holds_readers_back) waitable_.await_turn(StepKind::lock), ++state_.waiting_writers;
    const bool has_it = waitable_.acquire(deadline, attempt);
    if (holds_readers_back && !has_it) waitable_.await_turn(StepKind::unlock), waitable_.release();
    state_.waiting_writers -= holds_readers_back ? 1 : 0;
    if (has_it) return 0;
    return deadline == try_once ? EBUSY : ETIMEDOUT;
  }

  int unlock() const {
    waitable_.await_turn(StepKind::unlock);
    if (std::exchange(state_.writer, 0) == 0) --state_.readers;
    waitable_.release(Waitable::Held::yes);
    return 0;
  }

 private:
  /// In place of the first fields of glibc's, which are 0 too in a lock that nobody holds.
  struct State {
    unsigned readers;
    /// Its number plus one.
    unsigned writer;
    unsigned waiting_writers;
  };

  Waitable waitable_;
  State& state_;
  bool prefers_writers_;
};

}  // namespace jostle

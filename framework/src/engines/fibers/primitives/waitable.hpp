#pragma once

#include "engines/fibers/primitives/clock.hpp"

namespace jostle {

/// The steps of a fiber on one lock, semaphore, condition variable or futex, for one call of the
/// subject's. The object must have changed by the time of `release`.
class Waitable {
 public:
  /// Whether a step looks at the object, which must then not have been freed.
  enum class Touches : bool { no, yes };
  /// Whether a release gives back what the same thread has taken, so that the two change nothing.
  enum class Held : bool { no, yes };

  Waitable(Steps& steps, const volatile void* object, const void* pc,
           Touches touches = Touches::yes)
      : steps_(steps), object_(const_cast<const void*>(object)), pc_(pc), touches_(touches) {}

  Steps& steps() const { return steps_; }
  const void* pc() const { return pc_; }

  /// Returns when it is this thread's turn to take a step on the object.
  void await_turn(StepKind kind, TurnPurpose purpose = TurnPurpose::other) const;
  /// Repeats `attempt` until it succeeds. Woken threads compete afresh, so nothing here is fair.
  template <class Attempt>
  bool acquire(VirtualTime deadline, const Attempt& attempt) const {
    for (;;) {
      await_turn(StepKind::lock,
                 deadline == no_timeout ? TurnPurpose::block_for_lock : TurnPurpose::other);
      if (attempt()) return note_acquired(), true;
      if (deadline == try_once) return note_failed(), false;
      if (const Wakeup wakeup = block(deadline);
          wakeup == Wakeup::timeout || wakeup == Wakeup::interrupted)
        return false;
    }
  }
  void note_acquired() const;
  void note_failed() const;
  /// Sleeps after a turn that found the object taken.
  Wakeup block(VirtualTime deadline) const;
  /// Wakes all that sleep on the object.
  void release(Held held = Held::no) const;
  Wakeup sleep(VirtualTime deadline, SpuriousWakeup spurious) const;
  /// Gives how many it woke.
  std::size_t wake(std::size_t most) const;

 private:
  Steps& steps_;
  const void* object_;
  const void* pc_;
  Touches touches_;
};

}  // namespace jostle

#pragma once

#include <utility>
#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

/// The kernel orders its word against its queue of sleepers with a full fence. Each function fails
/// with -1 and errno.
class Futex {
 public:
  Futex(Steps& steps, const int* word, const void* pc) : steps_(steps), word_(word), pc_(pc) {}

  long wait(int expected, VirtualTime deadline) const {
    const Waitable waitable(steps_, word_, pc_);
    steps_.fence(std::memory_order_seq_cst, pc_);
    waitable.await_turn(StepKind::sleep, TurnPurpose::ordered);
    steps_.resume_at(pc_);
    const int value = steps_.model().read_futex(word_, pc_);
    if (value != *word_) steps_.note_weak_step();
    if (value != expected) return fail_with(EAGAIN);
    const Wakeup wakeup = waitable.sleep(deadline, SpuriousWakeup::possible);
    steps_.fence(std::memory_order_seq_cst, pc_);
    if (fails_by_signal(wakeup, deadline)) return fail_with(EINTR);
    return wakeup == Wakeup::timeout ? fail_with(ETIMEDOUT) : 0;
  }

  /// Unless a value is expected it does not touch the word, which may have been freed by then.
  long wake(std::size_t most, std::optional<int> expected = {}) const {
    const Waitable waitable(steps_, word_, pc_, Waitable::Touches{expected.has_value()});
    // C++ promises no fence for a notification, and one that has no waiter makes no system call.
    const bool is_notification = std::exchange(steps_.scheduler.self().is_notifying, false);
    if (!is_notification) steps_.fence(std::memory_order_seq_cst, pc_);
    waitable.await_turn(StepKind::wake,
                        is_notification ? TurnPurpose::notify_atomic : TurnPurpose::ordered);
    steps_.resume_at(pc_);
    if (expected && *word_ != *expected) return fail_with(EAGAIN);
    return static_cast<long>(waitable.wake(most));
  }

 private:
  Steps& steps_;
  const int* word_;
  const void* pc_;
};

}  // namespace jostle

#pragma once

#include <algorithm>
#include <cerrno>
#include <ctime>

#include "intercept/real_functions.hpp"

// What the stand-ins for the C library's locks and waits share.
namespace jostle {

inline constexpr VirtualTime virtual_second = 1'000'000'000;

inline bool is_valid_time(const timespec* time) {
  return time == nullptr || static_cast<VirtualTime>(time->tv_nsec) < virtual_second;
}

/// The clocks that a wait may be timed by.
inline bool is_waiting_clock(clockid_t clock) {
  return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC;
}

/// Never 0. A time before 1970 has passed, and one after 2200 never comes.
inline VirtualTime virtual_time_of(const timespec* time) {
  constexpr time_t never_comes = 7'300'000'000;
  if (time == nullptr || time->tv_sec >= never_comes) return no_timeout;
  if (time->tv_sec < 0) return 1;
  return static_cast<VirtualTime>(time->tv_sec) * virtual_second +
         static_cast<VirtualTime>(time->tv_nsec) + 1;
}

inline VirtualTime deadline_after(const timespec* duration) {
  const VirtualTime span = virtual_time_of(duration);
  return span == no_timeout ? span : this_thread.simulator->time() + span;
}

inline int fail_with(int error) {
  errno = error;
  return -1;
}

/// The steps of a fiber on one lock, semaphore, condition variable or futex. All that changes in it
/// must be in its first 16 bytes, and must have changed by the time of `release`.
class Waitable {
 public:
  /// As a deadline: do not wait at all.
  static constexpr VirtualTime try_once = 0;

  /// It must be made in the function that the subject called.
  template <class Object>
  [[gnu::always_inline]] explicit Waitable(Object* object)
      : simulator_(*this_thread.simulator),
        object_(const_cast<const std::remove_volatile_t<Object>*>(object)),
        size_(std::min(sizeof *object, sizeof(Word))),
        pc_(JOSTLE_CALLER) {}

  /// The same caller, on another object.
  template <class Object>
  Waitable on(const Object* object) const {
    Waitable other = *this;
    other.size_ = std::min(sizeof *object, sizeof(Word));
    other.object_ = object;
    return other;
  }

  Simulator& simulator() const { return simulator_; }
  const void* pc() const { return pc_; }
  void await_turn(StepKind kind, TurnPurpose purpose = TurnPurpose::other) const {
    simulator_.await_turn(kind, object_, size_, pc_, purpose);
  }

  /// Repeats `attempt` until it succeeds. Woken threads compete afresh, so nothing here is fair.
  template <class Attempt>
  bool acquire(VirtualTime deadline, const Attempt& attempt) const {
    for (;;) {
      await_turn(StepKind::lock,
                 deadline == no_timeout ? TurnPurpose::block_for_lock : TurnPurpose::other);
      const bool succeeded = attempt();
      if (succeeded || deadline == try_once) {
        simulator_.tried_to_acquire(object_, succeeded, pc_);
        return succeeded;
      }
      if (sleep(deadline, false) == Wakeup::timeout) return false;
    }
  }

  void release() const { simulator_.released(object_, pc_); }
  Wakeup sleep(VirtualTime deadline, bool may_be_spurious) const {
    return simulator_.sleep(object_, deadline, may_be_spurious, pc_);
  }
  std::size_t wake(std::size_t most) const { return simulator_.wake(object_, most, pc_); }

 private:
  Simulator& simulator_;
  const void* object_;
  std::size_t size_;
  const void* pc_;
};

}  // namespace jostle

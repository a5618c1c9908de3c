#pragma once

#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

/// The pipes, eventfds, timers and epoll sets that the subject has made. They stay real, but a
/// fiber that would block on one sleeps until another has used one. They all count as one object,
/// which orders more than the kernel would.
class Descriptors {
 public:
  /// An eventfd, which is told of its expirations by the simulated clock.
  struct Timer {
    int file;
    VirtualTime next = no_timeout;
    VirtualTime interval = 0;
  };

  explicit Descriptors(Steps& steps) : steps_(steps) {}

  void add(int file) { open_.push_back(file); }
  void add_timer(int file) { add(file), timers_.push_back({file}); }
  void remove(int file);
  bool has(int file) const { return std::ranges::count(open_, file) > 0; }
  /// Null if it is none.
  Timer* timer_of(int file);
  /// An epoll set has been given a descriptor that is none of these.
  void note_foreign_member(int set) { mixed_sets_.push_back(set); }
  bool has_foreign_member(int set) const { return std::ranges::count(mixed_sets_, set) > 0; }
  bool is_empty() const { return open_.empty(); }
  void close_all();
  /// Another process has them too from now on, and may use them when no fiber does.
  void share_all() {
    std::erase_if(open_, [&](int file) { return timer_of(file) == nullptr; });
  }

  /// Repeats `attempt` until it succeeds, and then lets those that wait for any file look again.
  template <class Attempt>
  bool use(VirtualTime deadline, const void* pc, const Attempt& attempt) {
    const Waitable waitable(steps_, this, pc, Waitable::Touches::no);
    for (;;) {
      waitable.await_turn(StepKind::lock);
      steps_.scheduler.contexts().prepare_for_library();
      const VirtualTime next_timer = fire_timers();
      const bool succeeded = attempt();
      const int error = errno;
      succeeded ? waitable.note_acquired(), waitable.release() : waitable.note_failed();
      errno = error;
      if (succeeded || deadline == try_once) return succeeded;
      const Wakeup wakeup = waitable.block(std::min(deadline, next_timer));
      if (wakeup == Wakeup::interrupted || (wakeup == Wakeup::timeout && deadline < next_timer))
        return false;
    }
  }

 private:
  /// Gives the time of the next expiration.
  VirtualTime fire_timers();

  Steps& steps_;
  std::vector<int> open_;
  std::vector<Timer> timers_;
  std::vector<int> mixed_sets_;
};

}  // namespace jostle

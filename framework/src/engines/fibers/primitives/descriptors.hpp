#pragma once

#include <unistd.h>

#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

/// The pipes, eventfds and epoll sets that the subject has made. They stay real, but a fiber that
/// would block on one sleeps until another has used one. They all count as one object, which
/// orders more than the kernel would.
class Descriptors {
 public:
  explicit Descriptors(Steps& steps) : steps_(steps) {}

  void add(int file) { open_.push_back(file); }
  void remove(int file) { std::erase(open_, file); }
  bool has(int file) const { return std::ranges::count(open_, file) > 0; }
  bool is_empty() const { return open_.empty(); }
  void close_all() {
    for (; !open_.empty(); open_.pop_back()) close(open_.back());
  }

  /// Repeats `attempt` until it succeeds, and then lets those that wait for any file look again.
  template <class Attempt>
  void use(VirtualTime deadline, const void* pc, const Attempt& attempt) {
    const Waitable waitable(steps_, this, pc, Waitable::Touches::no);
    for (;;) {
      waitable.await_turn(StepKind::lock);
      steps_.scheduler.contexts().prepare_for_library();
      const bool succeeded = attempt();
      const int error = errno;
      succeeded ? waitable.note_acquired(), waitable.release() : waitable.note_failed();
      errno = error;
      if (succeeded || deadline == try_once || waitable.block(deadline) == Wakeup::timeout) return;
    }
  }

 private:
  Steps& steps_;
  std::vector<int> open_;
};

}  // namespace jostle

#pragma once

#include <deque>
#include <functional>

#include "engines/common/message_buffer.hpp"
#include "support/child.hpp"
#include "support/deadline.hpp"

namespace jostle {

/// Work that runs the subject, done side by side in child processes that each write to a shared
/// buffer.
class ChildTasks {
 public:
  /// One that runs the subject only in processes of its own keeps to its time by itself.
  enum class Watch : bool { from_outside, by_itself };

  struct Task {
    Task(const std::function<void(MessageBuffer&)>& work, Watch how);
    Watch watch;

    MessageBuffer messages;
    Child child;
    bool was_killed = false;
  };

  Child& start(const std::function<void(MessageBuffer&)>& work, Watch watch = Watch::from_outside) {
    return tasks_.emplace_back(work, watch).child;
  }
  /// Kills those that are `grace` late, although their threads had the CPU or did not want it, and
  /// those that have long been asleep. Rethrows an InputError that one of them met.
  std::deque<Task>& finish(Instant due, Seconds grace);

 private:
  std::deque<Task> tasks_;
};

/// Merges what `work` returns in a child process into the result. If the child dies, that is a
/// finding of this engine. So is a hang: it is `patience` late, although its threads had the CPU or
/// did not want it.
void run_in_child(const std::string& engine, Instant until, Seconds patience, Result& result,
                  const std::function<Result()>& work);

}  // namespace jostle

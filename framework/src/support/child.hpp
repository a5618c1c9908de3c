#pragma once

#include <sys/types.h>

#include <functional>
#include <optional>
#include <string>

#include "support/deadline.hpp"

namespace jostle {

/// A forked process that dies with this object, or with the thread that made it. What it prints
/// goes to standard error, and it leaves Ctrl-C to its parent.
class Child {
 public:
  explicit Child(const std::function<void()>& body);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() { kill(); }

  /// Asks it to end, if it has not.
  void terminate() const;
  pid_t pid() const { return pid_; }
  bool has_ended();
  /// False if it has not ended by then, or soon after an interrupt.
  bool wait_until(Instant deadline);
  void kill();
  /// Once it has ended: its exit status, or nothing if a signal ended it.
  std::optional<int> exit_status() const;
  std::optional<int> signal() const;
  /// Once it has ended: whether by SIGKILL, which is how the kernel answers a lack of memory.
  bool was_killed_from_outside() const;
  /// Once it has ended: "signal 11 (Segmentation fault)" or "exit status 3".
  std::string fate() const;

 private:
  pid_t pid_;
  std::optional<int> status_;
};

/// For a child that would only repeat what the subject has already printed.
void silence_this_process();

}  // namespace jostle

#pragma once

#include <deque>
#include <functional>

#include "run/mailbox.hpp"
#include "support/child.hpp"
#include "support/deadline.hpp"

namespace jostle {

/// Work that runs the subject, done side by side in child processes that report by mail.
class Errands {
 public:
  struct Errand {
    explicit Errand(const std::function<void(Mailbox&)>& work);

    Mailbox mailbox;
    Child child;
    bool was_killed = false;
  };

  void start(const std::function<void(Mailbox&)>& work) { errands_.emplace_back(work); }
  /// Kills those that overstay. Rethrows an InputError that one of them met.
  std::deque<Errand>& finish(Instant last_moment);

 private:
  std::deque<Errand> errands_;
};

/// Merges what `work` returns in a child process into the result. If the child dies or overstays,
/// that is a finding of this engine.
void run_errand(const std::string& engine, Instant last_moment, Result& result,
                const std::function<Result()>& work);

}  // namespace jostle

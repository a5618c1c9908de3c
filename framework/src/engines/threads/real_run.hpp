#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "engines/common/real_run_notes.hpp"
#include "result/result.hpp"
#include "support/child.hpp"
#include "support/deadline.hpp"
#include "support/orphans.hpp"
#include "support/shared_memory.hpp"

namespace jostle {

/// One run of a program or a test on real threads, in a process of its own. By the time it has been
/// made, that has ended with all that it started.
class RealRun {
 public:
  enum class End : std::uint8_t { ended, deadlocked, cut_short };
  enum class FirstThread : bool { waits_for_the_rest, is_the_subjects };

  RealRun(const std::function<void()>& body, Instant deadline, FirstThread first,
          const Orphans& orphans);

  End end() const { return end_; }
  const Child& child() const { return child_; }
  /// How it reached outside its process, if it did.
  std::string contact() const { return notes_->contact.read(); }

  // These leave the rest of the finding to the caller.
  /// For a run that is deadlocked.
  void describe_hang(Finding& finding) const;
  /// `cause` follows "ended with".
  void describe_crash(Finding& finding, const std::string& cause) const;

 private:
  End watch(Instant deadline, pid_t exempt, const Orphans& orphans);

  Shared<RealRunNotes> notes_;
  Child child_;
  /// If it is deadlocked: where each thread sleeps.
  std::vector<TraceLine> sleepers_;
  bool has_children_ = false;
  End end_ = End::ended;
};

}  // namespace jostle

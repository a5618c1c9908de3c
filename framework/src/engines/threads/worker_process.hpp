#pragma once

#include <memory>
#include <span>
#include <string>

#include "engines/threads/workers.hpp"
#include "support/child.hpp"
#include "support/deadline.hpp"

namespace jostle {

/// How a batch of rounds ended.
struct BatchEnd {
  enum class Kind : std::uint8_t { finished, crashed, threw, asleep, stalled, cut_short };

  Kind kind = Kind::finished;
  /// The rounds that have records. Unless the batch finished, the last of them may be incomplete.
  std::size_t rounds = 0;
  /// The signal or the exception.
  std::string cause = {};
  /// How long no call had finished.
  Seconds still{0};
};

/// Pinned threads in a supervised child process, which is started again after any trouble.
class WorkerProcess {
 public:
  /// A batch may have up to `threads` threads, and up to `calls` calls or actions in all.
  WorkerProcess(const Subject& subject, const ThreadSetup& setup, std::size_t threads,
                std::size_t calls);

  /// The plans have the same number of threads. `patience` is how long a call may take.
  BatchEnd run(std::span<const Plan> plans, std::uint64_t pause_seed, Instant deadline,
               Seconds patience);
  /// The next batch gets a new child, with the setup as it is then.
  void restart() { child_.reset(); }
  /// Of the latest batch.
  std::span<const Record> records(std::size_t round, std::size_t thread) const;

 private:
  void start_child();
  void post(std::span<const Plan> plans);
  BatchEnd await(Instant deadline, Seconds patience);
  BatchEnd explain_death() const;

  const Subject& subject_;
  const ThreadSetup& setup_;
  SharedBatch batch_;
  std::unique_ptr<Child> child_;
  bool has_had_a_child_ = false;
  bool has_had_a_batch_ = false;
};

}  // namespace jostle

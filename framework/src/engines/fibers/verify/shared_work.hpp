#pragma once

#include <atomic>
#include <optional>

#include "engines/fibers/verify/choice_tree.hpp"
#include "support/deadline.hpp"
#include "support/shared_memory.hpp"

namespace jostle {

/// Hands plans, and parts of their trees, to processes. It is made before they are forked.
class SharedWork {
 public:
  struct Task {
    std::uint64_t plan = 0;
    ChoiceTree::Path path;
  };

  explicit SharedWork(std::uint64_t plans) : plans_(plans) {}

  /// For each process but the first. It waits until the search has proved long enough to share, and
  /// is false if it has ended before.
  bool join(Instant deadline);

  /// Waits for a task. Nothing once all are done, or the work is stopped, or at the deadline.
  std::optional<Task> take(Instant deadline);
  /// Whether some process has nothing to do.
  bool is_wanted() const;
  /// False if it was not taken.
  bool offer(const Task& task);
  /// True only for the first process that asks of this task.
  bool claim(const Task& task);

  void stop() { state_->is_stopped = true; }
  bool is_stopped() const { return state_->is_stopped.load(std::memory_order_relaxed); }
  bool is_done() const { return state_->is_done && !is_stopped(); }
  std::uint64_t plans_begun() const { return std::min(state_->next_plan.load(), plans_); }
  /// Adds to the count of all processes, and gives that.
  std::uint64_t count_executions(std::uint64_t more) { return state_->executions += more; }

 private:
  class Guard;
  struct State {
    std::atomic<std::uint64_t> next_plan{0};
    std::atomic<std::uint64_t> executions{0};
    std::atomic<std::uint64_t> claims{0};
    std::atomic<bool> is_stopped{false};
    std::atomic<bool> is_done{false};
    std::atomic<bool> is_locked{false};
    // These change under the lock.
    std::atomic<std::size_t> workers{1};
    std::atomic<std::size_t> idle{0};
    std::atomic<bool> has_offer{false};
    std::uint64_t offered_plan = 0;
    std::size_t offered_length = 0;
  };

  std::uint64_t plans_;

  Shared<State> state_;
  Shared<std::uint32_t> offered_path_{1 << 15};
  /// Hashes, with 0 for a free slot. Only pages that are used take memory.
  Shared<std::uint64_t> claimed_{1 << 22};
};

}  // namespace jostle

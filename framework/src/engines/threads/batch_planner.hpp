#pragma once

#include <deque>

#include "engines/common/options.hpp"
#include "engines/common/thread_range.hpp"
#include "workload/planner.hpp"

namespace jostle {

/// One kind of batch, with the share of the time that it is due.
struct BatchKind {
  bool is_long = false;
  double share = 1;
  /// Rounds in a batch, or calls of a long run. It grows while batches are quick.
  std::size_t size = 1;
  bool is_paused = false;
  /// Its rounds start from the warm starts that the fibers found.
  bool is_warm = false;
  Seconds spent{0};
};

/// Chooses the kind of each batch on real threads, and plans its rounds.
class BatchPlanner {
 public:
  static constexpr std::size_t most_calls_in_a_round = 16;

  /// It plans on so many threads.
  BatchPlanner(const Subject& subject, const RunOptions& options, ThreadRange threads,
               const std::vector<WarmStart>& warm_starts, std::size_t workers);

  /// No batch has more calls or actions.
  std::size_t room() const { return room_; }
  /// The one that is furthest behind its share.
  BatchKind& next_kind();
  /// Each plan follows from the seed and its round's number.
  std::span<const Plan> plan(const BatchKind& kind, Random random, std::uint64_t first_round,
                             std::uint64_t most_rounds);
  /// Moves the size of the kind's batches towards the usual time.
  static void adapt(BatchKind& kind, Seconds took, Seconds usual);

 private:
  struct alignas(128) Worker {
    Planner planner;
  };

  std::size_t room_needed() const;
  /// Gives the actions of a round that starts there.
  std::size_t actions_of(const WarmStart& start, Shape shape) const;

  const Subject& subject_;
  const RunOptions& options_;
  ThreadRange threads_;
  const std::vector<WarmStart>& warm_starts_;
  PrefixCalls prefix_calls_{subject_};
  std::deque<Worker> workers_;
  std::size_t room_;
  std::vector<BatchKind> kinds_;
  std::vector<Plan> plans_;
  /// Of each plan, its calls or its actions, whichever are more.
  std::vector<std::size_t> sizes_;
};

}  // namespace jostle

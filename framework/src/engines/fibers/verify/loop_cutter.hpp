#pragma once

#include <cstdint>

#include <array>
#include <bitset>
#include <vector>
#include "engines/fibers/verify/search_parts.hpp"

namespace jostle {

/// Looks at a thread as it comes to each step, and stops it if its loop is needless or beyond its
/// bound. What it knows grows from round to round, so each such decision is kept in the tree.
class LoopCutter {
 public:
  explicit LoopCutter(SearchParts& parts) : parts_(parts) {}

  void begin_round();
  /// `arguments` is a hash of what the step is given. It returns if the step is to be taken.
  void arrive(const void* pc, std::uintptr_t address, std::uint64_t arguments);
  /// Its call, or its own function, has returned this.
  void arrive_at_end(std::uint64_t result);
  [[noreturn]] void arrive_at_false_assumption(const void* pc);
  /// The thread has made its choice for that step, at this depth of the tree.
  void note_choice(std::uint32_t depth, bool reads_latest) {
    Thread& own = threads_[parts_.scheduler.current()];
    own.choice = depth, own.reads_latest = reads_latest;
  }
  void complete_step(const StepLog::Outcome& outcome);

 private:
  /// As an option in the tree, with the number of the loop's steps in the low bits.
  enum Stop : std::uint32_t {
    none = 0,
    spin = 0xf1U << 24,
    drop = 0xf2U << 24,
    pause = 0xf3U << 24,
    poll = 0xf4U << 24
  };

  struct Thread {
    std::uint32_t choice = 0;
    bool reads_latest = false;
    /// A bit for each place that it has been at in its call, which places may share.
    std::bitset<256> places;
    /// The depths in the tree of its steps since it last changed something.
    std::vector<std::uint32_t> idle_steps;
  };

  StepLog& add_visit(const void* pc, std::uintptr_t address, std::uint64_t state);
  std::uint64_t state_at(const void* pc, std::uint64_t step) const;
  void settle_idle_steps(Thread& thread);
  std::uint32_t decide(const StepLog& log);
  void stop_if_needed(StepLog& log);

  SearchParts& parts_;
  std::array<Thread, ExecutionGraph::most_threads> threads_{};
};

}  // namespace jostle

#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "engines/fibers/loops/hypotheses.hpp"
#include "engines/fibers/loops/step_log.hpp"

namespace jostle {

/// Tells when a thread's latest steps were needless: without them it comes to the same state, in
/// an execution that has fewer events and no more order. It remembers where each value has led
/// from each state, and so can mostly tell that before the step is taken.
class IdleLoops {
 public:
  /// The state of a thread that has assumed what is false.
  static constexpr std::uint64_t dropped_state = 2;

  /// Longer loops are left to the LoopBound.
  static constexpr std::size_t most_steps = 256;

  struct Needless {
    /// The first of those visits.
    std::size_t from;
    /// It would go round for as long as it read the same. Otherwise it is a retry that gets on.
    bool is_spin;
    /// Nothing is lost, not even a race, if the thread waits in place of its last step.
    bool may_wait_instead;
  };

  struct Forecast {
    bool is_known = false;
    std::optional<Needless> needless = {};
  };

  explicit IdleLoops(Hypotheses& hypotheses) : hypotheses_(hypotheses) {}

  // Just after a visit has been added.
  void learn_from(const StepLog& log);
  std::optional<Needless> find(const StepLog& log);
  /// Whether it is back where it was at that visit, and has only read and held locks since. That is
  /// a spin too, although a try of those locks can tell how often it has gone round.
  bool is_polling(const StepLog& log, std::size_t from);
  /// What `find` will give after the step has had that outcome.
  Forecast foresee(StepLog& log, const StepLog::Outcome& outcome);

 private:
  using Access = StepLog::Access;

  /// What a thread did from one visit to the next.
  struct Transition {
    std::uint64_t key = 0;
    std::uint64_t next_state = 0;
    std::size_t count = 0;
    std::array<Access, 6> room{};

    std::span<const Access> accesses() const { return std::span(room).first(count); }
  };

  static std::uint64_t key_of(std::uint64_t state, const StepLog::Outcome& outcome);
  /// Of any thread, as it would be for this one. It lasts until the next call.
  const Transition* transition(const StepLog& log, std::uint64_t state,
                               const StepLog::Outcome& outcome);
  bool is_private(const Access& access);
  bool leaves_no_trace(const StepLog& log, std::size_t from);
  bool restores_memory(std::span<const Access> accesses, bool may_be_seen);
  bool has_short_cut(const StepLog& log, std::size_t from);
  bool does_the_same(std::span<const Access> shorter, std::span<const Access> taken);
  bool may_wait_instead(const StepLog& log);
  bool append(StepLog& log, const Transition& transition);

  Hypotheses& hypotheses_;
  Transition found_;
  /// A new one replaces what was in its place.
  std::vector<Transition> transitions_ = std::vector<Transition>(1 << 12);
};

}  // namespace jostle

#pragma once

#include <algorithm>
#include <cstdint>

#include "engines/fibers/loops/hypotheses.hpp"
#include "engines/fibers/scheduling/fiber.hpp"

namespace jostle {

/// Bounds the events of an execution that could come again and again. A timeout is due, and is not
/// bounded, while all so far are together no longer than the subject's sleeps.
class RareEvents {
 public:
  /// Of the spurious wake-ups, long delays and spurious failures of a CAS.
  static constexpr std::uint32_t most_spurious = 1;

  RareEvents(Hypotheses& hypotheses, std::size_t most_early_timeouts)
      : hypotheses_(hypotheses), most_early_(most_early_timeouts), due_(hypotheses.time_slept()) {}

  void begin_round() { spurious_ = early_ = all_ = 0, due_left_ = due_; }
  bool allows_spurious() const { return spurious_ < most_spurious; }
  void take_spurious() { ++spurious_, ++all_; }
  bool allows_timeout(VirtualTime length) {
    has_met_timeout_ = true;
    const bool is_allowed = length <= due_left_ || early_ < most_early_;
    has_refused_timeout_ |= !is_allowed;
    return is_allowed;
  }
  void take_timeout(VirtualTime length) {
    ++all_;
    length <= due_left_ ? void(due_left_ -= length) : void(++early_);
  }
  std::uint32_t count() const { return all_; }

  void note_execution(VirtualTime time_slept) {
    has_had_spurious_ |= spurious_ > 0;
    longest_sleep_ = std::max(longest_sleep_, time_slept);
    // With room to spare, so that the search seldom starts again.
    if (has_met_timeout_ && longest_sleep_ > due_) hypotheses_.raise_time_slept(2 * longest_sleep_);
  }
  void note_blocked_round() { has_had_spurious_ |= spurious_ > 0; }

  // Of all rounds: whether the bound may have kept an execution out.
  bool has_had_spurious() const { return has_had_spurious_; }
  bool has_refused_timeout() const { return has_refused_timeout_; }

 private:
  Hypotheses& hypotheses_;
  std::size_t most_early_;
  VirtualTime due_;
  VirtualTime due_left_ = 0;
  VirtualTime longest_sleep_ = 0;
  std::uint32_t spurious_ = 0;
  std::uint32_t early_ = 0;
  std::uint32_t all_ = 0;
  bool has_had_spurious_ = false;
  bool has_met_timeout_ = false;
  bool has_refused_timeout_ = false;
};

}  // namespace jostle

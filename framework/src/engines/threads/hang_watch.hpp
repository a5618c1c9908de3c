#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "engines/common/thread_state.hpp"
#include "engines/threads/shared_batch.hpp"

// Notices that the real threads have stopped getting anywhere.
namespace jostle {

enum class Hang : std::uint8_t {
  /// Every thread that is not at the driver's barrier sleeps, with no timeout.
  asleep,
  /// No call has finished for the whole patience, although the threads had the CPU or did not want
  /// it.
  stalled,
};

/// Tells a batch that hangs from one that is slow or waits for a CPU.
class HangWatch {
 public:
  HangWatch(const SharedBatch& batch, pid_t child, Seconds patience)
      : batch_(batch), child_(child), patience_(patience) {}

  /// To be called every few milliseconds while the batch runs.
  std::optional<Hang> look();
  Seconds still_for() const { return now() - still_since_; }

 private:
  std::uint64_t progress() const;
  bool is_in_subject(std::size_t thread) const;

  const SharedBatch& batch_;
  pid_t child_;
  Seconds patience_;
  std::uint64_t progress_ = UINT64_MAX;
  Instant still_since_ = now();
  std::map<pid_t, Seconds> cpu_time_at_first_;
  unsigned looks_asleep_ = 0;
};

}  // namespace jostle

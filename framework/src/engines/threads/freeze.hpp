#pragma once

#include <atomic>
#include <cstdint>

#include "engines/common/unwinding.hpp"
#include "engines/threads/workers.hpp"

namespace jostle {

/// What the freeze test has seen so far. It lives in shared memory.
struct FreezeReport {
  std::atomic<std::uint64_t> tries{0};
  std::atomic<bool> stalled{false};
  // Of the stall.
  bool peer_slept = false;
  std::uint32_t frozen_thread = 0;
  std::uint16_t frozen_method = 0;
  std::uint16_t peer_method = 0;
  Frames frames{};
};

/// Two threads make calls that never have a reason to wait. At a random instant a signal freezes
/// one, which then watches the other. Ends the process at `until`, or when the other has been stuck
/// in one call, asleep or for `patience` of CPU time, and came free once the first went on.
[[noreturn]] void run_freeze_test(const Subject& subject, const ThreadSetup& setup,
                                  std::uint64_t seed, Instant until, Seconds patience,
                                  FreezeReport& report);

}  // namespace jostle

#pragma once

#include <span>
#include <string>
#include <vector>

#include "engines/threads/clock.hpp"
#include "support/topology.hpp"

// Tests whether the CPUs' counters agree well enough to order calls.
namespace jostle {

struct Calibration {
  Clock clock = Clock::monotonic;
  /// No two of the CPUs differ by more than this many ticks.
  Time skew = 0;
  double nanoseconds_a_tick = 1;
  /// Why this is not the clock that was asked for.
  std::string fallback_reason = {};
  /// Of a counter that is slower than reading it: by how much it moves. The bound includes it.
  Time step = 0;
};

/// The least that a stamp taken after a message exceeded the stamp taken before it, each way.
struct Exchange {
  Time outward = never;
  Time back = never;

  bool runs_backwards() const { return outward < 0 || back < 0; }
};

/// Between the first CPU and each of the others. It takes a few milliseconds, however many they
/// are.
std::vector<Exchange> exchange_stamps(std::span<const unsigned> cpus);
Calibration judge_counter(std::span<const Exchange> exchanges, double nanoseconds_a_tick,
                          Time step);

/// Tests the time-stamp counter on these CPUs, if that is the clock wanted.
Calibration calibrate(Clock wanted, std::span<const unsigned> cpus);

}  // namespace jostle

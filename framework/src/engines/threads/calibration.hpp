#pragma once

#include <span>
#include <string>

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
};

/// The least that a stamp taken after a message exceeded the stamp taken before it, each way.
struct Exchange {
  Time outward = never;
  Time back = never;
};

/// Judges the counter by exchanges between one CPU and each of the others.
Calibration judge_counter(std::span<const Exchange> exchanges);

/// Tests the time-stamp counter on these CPUs, if that is the clock wanted.
Calibration calibrate(Clock wanted, const Topology& topology, std::span<const unsigned> cpus);

}  // namespace jostle

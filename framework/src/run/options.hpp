#pragma once

#include <cstdint>
#include <string>

#include "support/deadline.hpp"
#include "threads/clock.hpp"
#include "threads/topology.hpp"

namespace jostle {

enum class RunShape : std::uint8_t { mixed, rounds, long_runs };

/// The flags of a scenario executable; docs/commands.md says what each means.
struct RunOptions {
  Seconds time{2};
  std::uint64_t seed = 0;
  /// 0 lets it vary.
  std::size_t threads = 0;
  /// For each thread in a round; 0 lets it vary.
  std::size_t calls = 0;
  RunShape shape = RunShape::mixed;
  Placement placement = Placement::cores;
  std::string cpus;
  Clock clock = Clock::tsc;
  Seconds patience{1};
  /// Off only to measure what checking costs.
  bool checks = true;
};

}  // namespace jostle

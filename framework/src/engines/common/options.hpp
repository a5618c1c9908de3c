#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "jostle/run.hpp"
#include "support/deadline.hpp"
#include "support/topology.hpp"

// What a run is asked to do.
namespace jostle {

class OrderTable;

enum class Clock : std::uint8_t { tsc, monotonic, none };

enum class StrategyKind : std::uint8_t { mixed, random, pct, exhaustive, uniform };

enum class RunShape : std::uint8_t { mixed, rounds, long_runs };

enum class MemoryModelKind : std::uint8_t { sc, cpp };

/// The flags of a scenario executable; docs/commands.md says what each means.
struct RunOptions {
  Seconds time{2};
  /// After `time`, a run goes on at most until then, while more evidence may decide a claim.
  Seconds longest_time{0};
  /// Unless 0, what each engine runs in place of `time`.
  std::uint64_t rounds = 0;
  std::uint64_t seed = 0;
  /// 0 lets it vary.
  std::size_t threads = 0;
  /// For each thread in a round; 0 lets it vary.
  std::size_t calls = 0;
  RunShape shape = RunShape::mixed;
  Placement placement = Placement::cores;
  std::string cpus;
  Clock clock = Clock::tsc;
  Seconds patience{0.5};
  /// For how long a thread that could run may be held up on fibers; nothing for no bound.
  std::optional<Seconds> max_delay;
  Engine engine = Engine::all;
  StrategyKind strategy = StrategyKind::mixed;
  std::size_t preemptions = 2;
  MemoryModelKind memory_model = MemoryModelKind::cpp;
  std::string replay;
  /// From earlier runs: the number of prefixes scouted, and then tokens.
  std::vector<std::string> learned;
  bool until_found = false;
  bool strict = false;
  bool bench = false;
  bool verify = false;
  bool weaken = false;
  // For the trials of --weaken, and their replays.
  /// Fibers run only under the C++ model.
  bool only_cpp_rounds = false;
  OrderTable* orders = nullptr;
  /// Of the rounds on real threads, each of which has its own plan.
  std::uint64_t first_round = 0;
  /// Off only to measure what checking costs.
  bool checks = true;
};

}  // namespace jostle

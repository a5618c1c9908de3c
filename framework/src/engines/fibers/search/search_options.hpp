#pragma once

#include "engines/common/options.hpp"

namespace jostle {

/// What the searches on fibers are to try.
struct SearchOptions {
  std::size_t fewest_threads = 2;
  std::size_t most_threads = 3;
  /// For each thread; 0 lets it vary.
  std::size_t calls = 0;
  StrategyKind strategy = StrategyKind::mixed;
  std::size_t preemptions = 2;
  /// Whether plans fill the object first, and read it out.
  bool framed = true;
  /// Whether some schedules also switch at plain accesses.
  bool plain_steps = true;
  /// Whether it also tries warm starts, and varies the schedules that reached something new.
  bool guided = true;
  /// Its place among the searches that run side by side, and their number.
  std::size_t index = 0;
  std::size_t searches = 1;
};

}  // namespace jostle

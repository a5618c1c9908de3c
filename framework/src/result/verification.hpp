#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace jostle {

/// What `--verify` covered.
struct Verification {
  /// Every execution within the bounds was judged, and those are the bounds that were asked for.
  bool complete = false;
  bool is_sequential = false;
  /// The largest bounds that were covered. 0 for a program.
  std::uint64_t threads = 0;
  std::uint64_t calls = 0;
  std::uint64_t plans = 0;
  std::uint64_t executions = 0;
  /// Rounds that were begun and turned out to be no execution.
  std::uint64_t blocked = 0;
  /// Of a search that was not finished.
  std::uint64_t further_executions = 0;
  // Bounds on an execution, each 0 if it was not needed: on its spurious events and long delays, on
  // its timeouts that are not due, and on the tries of a loop that waits but is not idle.
  std::uint64_t unusual_events = 0;
  std::uint64_t early_timeouts = 0;
  std::uint64_t loop_tries = 0;
  /// What else it has taken for granted. Each ends the sentence "It assumes that...".
  std::vector<std::string> assumptions;
  /// Why executions may have been missed, other than for lack of time.
  std::string gap;

  /// Adds the counts.
  Verification& operator+=(const Verification& other);
  /// A search that found a fault, or was not finished, is never said to have verified anything.
  std::string text(bool has_findings) const;
};

}  // namespace jostle

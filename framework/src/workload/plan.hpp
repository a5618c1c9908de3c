#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "jostle/round.hpp"

namespace jostle {

/// One thing for a thread to do.
struct Action {
  enum class Kind : std::uint8_t {
    call,
    /// Calls until the answer is `empty`, at most `b` times.
    drain,
    /// Waits until every thread has come as far.
    barrier,
  };

  std::uint32_t a = 0;
  std::uint32_t b = 0;
  std::uint16_t method = 0;
  std::uint16_t object = 0;
  /// Spins before the call, on real threads.
  std::uint16_t pause = 0;
  Kind kind = Kind::call;

  std::size_t most_calls() const {
    if (kind == Kind::drain) return b;
    return kind == Kind::call ? 1 : 0;
  }
  bool operator==(const Action&) const = default;
};

inline std::size_t most_calls(std::span<const Action> actions) {
  std::size_t calls = 0;
  for (const Action& action : actions) calls += action.most_calls();
  return calls;
}

/// What the threads do to one fresh set of objects. Each thread has the same number of barriers.
struct Plan {
  std::vector<std::vector<Action>> threads;
  std::size_t capacity = 0;

  Round round() const {
    Round round{threads.size(), 0, capacity};
    for (const auto& actions : threads) round.calls += most_calls(actions);
    return round;
  }
  bool operator==(const Plan&) const = default;
};

}  // namespace jostle

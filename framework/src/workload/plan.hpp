#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "jostle/round.hpp"
#include "result/prefix.hpp"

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
  /// Before the call, on real threads, in units of a few nanoseconds.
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

/// A plan's `room` for a prefix: enough to race, and to empty the object afterwards.
inline std::uint32_t room_for(const Prefix& prefix) {
  return prefix.length() + prefix.adds() + 512;
}

/// What the threads do to one fresh set of objects. Each thread has the same number of barriers.
struct Plan {
  std::vector<std::vector<Action>> threads;
  std::size_t capacity = 0;
  /// Comes before the threads' actions.
  Prefix prefix = {};
  /// With a prefix: the calls that the object is told to expect. Plans that agree in this can share
  /// a warm start.
  std::uint32_t room = 0;

  /// Apart from the prefix.
  std::size_t calls() const {
    std::size_t calls = 0;
    for (const auto& actions : threads) calls += most_calls(actions);
    return calls;
  }
  Round round() const { return {threads.size(), prefix.length() > 0 ? room : calls(), capacity}; }
  bool operator==(const Plan&) const = default;
};

}  // namespace jostle

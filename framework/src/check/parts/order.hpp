#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <span>

#include "history/history.hpp"

// The orders that conditions keep, as small integers in place of times.
namespace jostle {

/// The instants at which a call may take effect. Spans are in the order of their calls, so `first`
/// never falls.
struct Span {
  /// The `last` of a pending call.
  static constexpr std::uint32_t open = std::numeric_limits<std::uint32_t>::max();

  std::uint32_t first = 0;
  std::uint32_t last = open;

  bool precedes(Span later) const { return last < later.first; }
};

using Spans = BigVector<Span>;

/// The first index after `from` at which `beyond` holds, else `count`. Calls are short, so it
/// gallops from there.
template <class Predicate>
std::size_t first_beyond(std::size_t from, std::size_t count, const Predicate& beyond) {
  std::size_t low = from + 1;
  std::size_t high = low;
  for (std::size_t step = 1; high < count && !beyond(high); step *= 2) {
    low = high + 1;
    high += step;
  }
  for (high = std::min(high, count); low < high;) {
    const std::size_t middle = (low + high) / 2;
    if (beyond(middle)) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return low;
}

/// Real time: a call precedes those invoked more than the skew bound after it returned.
void real_time_spans(const History& history, Spans& spans);

/// As above, but each call also ends before its thread's next one starts. That is stricter than
/// linearizability asks, so it can only accept. Left empty where it makes no difference.
void tight_spans(const History& history, const Spans& real_time, Spans& tight);

/// One object's calls, each widened to its busy period. Returns the number of periods.
std::size_t quiescent_spans(std::span<const Call> calls, const History& history, Spans& spans);

/// Sets `contended` on each call.
void mark_contention(History& history);

/// Numbers the instants from 0 again, after calls were left out.
void renumber(Spans& spans);

}  // namespace jostle

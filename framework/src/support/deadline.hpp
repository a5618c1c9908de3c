#pragma once

#include <chrono>

// Instants and durations, for deadlines.
namespace jostle {

using Seconds = std::chrono::duration<double>;
using Instant = std::chrono::steady_clock::time_point;

inline Instant now() { return std::chrono::steady_clock::now(); }

inline Instant after(Seconds wait, Instant start = now()) {
  return start + std::chrono::duration_cast<Instant::duration>(wait);
}

/// The instant at which `share` of the time left until `deadline` will have passed.
inline Instant part_way(Instant deadline, double share) {
  if (deadline == Instant::max()) return deadline;
  const Instant start = now();
  return deadline <= start ? deadline : after(Seconds(deadline - start) * share, start);
}

}  // namespace jostle

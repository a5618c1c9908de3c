#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace jostle {

/// Events are numbered from 1 in the order in which they happen, over all threads.
using EventNumber = std::uint32_t;

/// What happens before some point: of each thread, its events up to a number.
class VectorClock {
 public:
  EventNumber operator[](std::size_t thread) const {
    return thread < latest_.size() ? latest_[thread] : 0;
  }

  void set(std::size_t thread, EventNumber event) {
    if (thread >= latest_.size()) latest_.resize(thread + 1);
    latest_[thread] = event;
  }

  void join(const VectorClock& other) {
    if (other.latest_.size() > latest_.size()) latest_.resize(other.latest_.size());
    for (std::size_t i = 0; i < other.latest_.size(); ++i)
      latest_[i] = std::max(latest_[i], other.latest_[i]);
    last_fence = std::max(last_fence, other.last_fence);
  }

  /// The latest seq_cst fence that happens before. No load misses a store that came before it.
  EventNumber last_fence = 0;

 private:
  std::vector<EventNumber> latest_;
};

}  // namespace jostle

#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace jostle {

/// Events are numbered from 1 in the order in which they happen, over all threads.
using EventNumber = std::uint32_t;

/// What happens before some point: of each thread, its events up to a number.
class VectorClock {
 public:
  EventNumber operator[](std::size_t thread) const {
    if (thread < few) return first_[thread];
    return thread - few < rest_.size() ? rest_[thread - few] : 0;
  }

  void set(std::size_t thread, EventNumber event) {
    if (thread < few) return void(first_[thread] = event);
    if (thread - few >= rest_.size()) rest_.resize(thread - few + 1);
    rest_[thread - few] = event;
  }

  void join(const VectorClock& other) {
    for (std::size_t i = 0; i < few; ++i) first_[i] = std::max(first_[i], other.first_[i]);
    if (other.rest_.size() > rest_.size()) rest_.resize(other.rest_.size());
    for (std::size_t i = 0; i < other.rest_.size(); ++i)
      rest_[i] = std::max(rest_[i], other.rest_[i]);
    last_fence = std::max(last_fence, other.last_fence);
  }

  /// The latest seq_cst fence that happens before. No load misses a store that came before it.
  EventNumber last_fence = 0;

 private:
  /// So many threads need no allocation.
  static constexpr std::size_t few = 4;

  std::array<EventNumber, few> first_{};
  std::vector<EventNumber> rest_;
};

}  // namespace jostle

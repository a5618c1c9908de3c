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
    if (thread < lanes) return first_.of[thread];
    return thread / lanes <= rest_.size() ? rest_[thread / lanes - 1].of[thread % lanes] : 0;
  }

  void set(std::size_t thread, EventNumber event) {
    if (thread < lanes) return void(first_.of[thread] = event);
    if (thread / lanes > rest_.size()) rest_.resize(thread / lanes);
    rest_[thread / lanes - 1].of[thread % lanes] = event;
  }

  void join(const VectorClock& other) {
    first_.join(other.first_);
    if (other.rest_.size() > rest_.size()) rest_.resize(other.rest_.size());
    for (std::size_t i = 0; i < other.rest_.size(); ++i) rest_[i].join(other.rest_[i]);
    last_fence = std::max(last_fence, other.last_fence);
  }

  /// Keeps its memory.
  void clear() {
    first_ = {};
    rest_.clear();
    last_fence = 0;
  }

  /// The latest seq_cst fence that happens before. No load misses a store that came before it.
  EventNumber last_fence = 0;

 private:
  /// So many threads need no allocation, and are joined in one step.
  static constexpr std::size_t lanes = 4;
  struct Group {
    EventNumber of [[gnu::vector_size(lanes * sizeof(EventNumber))]] = {};
    void join(const Group& other) { of = of > other.of ? of : other.of; }
  };

  Group first_;
  std::vector<Group> rest_;
};

}  // namespace jostle

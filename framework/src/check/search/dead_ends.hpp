#pragma once

#include <cstdint>
#include <span>

#include "check/models/fingerprint.hpp"
#include "support/big_vector.hpp"

namespace jostle {

/// The positions from which a search found no way on. A position is a fingerprint of the finished
/// calls taken and the state, with the set of pending calls used. Having used more of those never
/// helps, so one entry also covers its supersets.
class DeadEnds {
 public:
  using PendingSet = std::span<const std::uint64_t>;

  void clear();
  void add(Fingerprint position, PendingSet used);
  bool covers(Fingerprint position, PendingSet used) const;
  /// What it takes at the peak of its next growth.
  std::size_t bytes() const;

 private:
  struct Slot {
    std::uint64_t high = 0;
    std::uint64_t low = 0;
    bool is_free() const { return high == 0; }
  };

  std::size_t find(Fingerprint position) const;
  void grow(bool with_sets);

  BigVector<Slot> slots_;
  std::size_t count_ = 0;
  /// For each slot, where its newest set starts in `sets_`, plus one.
  BigVector<std::uint64_t> newest_set_;
  /// Each set is a link to the slot's next older one, then its words.
  BigVector<std::uint64_t> sets_;
};

}  // namespace jostle

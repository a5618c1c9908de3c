#pragma once

#include <cstdint>

#include "support/deadline.hpp"

namespace jostle {

/// How long a search may go on: until an instant, and until a count has grown by so much. One that
/// is limited by its count alone does the same on any machine.
class Allowance {
 public:
  explicit Allowance(Instant until) : until_(until) {}
  Allowance(Instant until, const std::uint64_t& count, std::uint64_t more)
      : until_(until), count_(&count), last_(count + more) {}

  /// This reads no clock.
  bool is_counted_out() const { return count_ != nullptr && *count_ >= last_; }
  bool is_spent() const {
    return is_counted_out() || (until_ != Instant::max() && now() >= until_);
  }
  Allowance without_time() const {
    Allowance counted = *this;
    counted.until_ = Instant::max();
    return counted;
  }
  /// A share of what is left.
  Allowance part(double share) const {
    Allowance part(part_way(until_, share));
    part.count_ = count_;
    if (count_ != nullptr && !is_counted_out())
      part.last_ =
          *count_ + static_cast<std::uint64_t>(share * static_cast<double>(last_ - *count_));
    return part;
  }

 private:
  Instant until_;
  const std::uint64_t* count_ = nullptr;
  std::uint64_t last_ = 0;
};

}  // namespace jostle

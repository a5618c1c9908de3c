#pragma once

#include "engines/common/this_thread.hpp"
#include "engines/threads/clock.hpp"
#include "support/random.hpp"

namespace jostle {

/// While this lives, its thread is held up before about one in eight atomic operations of the
/// instrumented copy, for long enough that another gets ahead.
class RandomPauses {
 public:
  explicit RandomPauses(std::uint64_t seed) : random_(seed) { this_thread.pauses = this; }
  RandomPauses(const RandomPauses&) = delete;
  RandomPauses& operator=(const RandomPauses&) = delete;
  ~RandomPauses() { this_thread.pauses = nullptr; }

  void before_access() {
    const std::uint64_t dice = random_.next();
    if (dice % 8 != 0) return;
    const std::uint64_t longest = (dice >> 3) % 8 == 0 ? 512 : 32;
    for (std::uint64_t spins = (dice >> 8) % longest; spins > 0; --spins) relax();
  }

 private:
  Random random_;
};

}  // namespace jostle

#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "fibers/vector_clock.hpp"

namespace jostle {

struct Access {
  std::uint32_t thread = 0;
  EventNumber event = 0;
  bool writes = false;
  bool atomic = false;
  bool frees = false;
  /// The bytes of its aligned word that it touches.
  std::uint8_t bytes = 0;
  std::uintptr_t pc = 0;
  /// Its place in the trace, if there is one.
  std::uint32_t step = 0;
};

struct Race {
  Access earlier;
  Access later;
};

/// Finds conflicting accesses that happens-before does not order. It watches only memory whose
/// whole life it can see: statics, and blocks allocated in this round.
class RaceDetector {
 public:
  void reset();
  void allocated(std::uintptr_t address, std::size_t bytes);
  /// Counts as a write of the whole block.
  void freed(std::uintptr_t address, Access access, const VectorClock& clock);
  void accessed(std::uintptr_t address, std::size_t bytes, Access access, const VectorClock& clock);
  bool watches(std::uintptr_t address) const;
  /// One for each pair of instructions.
  const std::vector<Race>& races() const { return races_; }

 private:
  void touch_word(std::vector<Access>& earlier, const Access& access, const VectorClock& clock);

  /// Start and end.
  std::map<std::uintptr_t, std::uintptr_t> blocks_;
  std::map<std::uintptr_t, std::vector<Access>> words_;
  std::vector<Race> races_;
};

}  // namespace jostle

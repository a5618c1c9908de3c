#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "result/place.hpp"

namespace jostle {

/// A line of the subject with an atomic operation, a lock or a wait, which a method can call.
struct Site {
  Place place;
  std::string source;
  bool executed = false;
  /// It met a step of another thread on the same memory, and one of the two wrote.
  bool contended = false;
};

/// How much of the subject's synchronizing code the fibers ran.
struct Reach {
  /// By file and line. The rest is counted from these.
  std::vector<Site> lines;
  std::uint64_t sites = 0;
  std::uint64_t executed = 0;
  std::uint64_t contended = 0;
  std::vector<Place> unreached;

  void add(const std::vector<Site>& more);
  /// "29 of 31 atomic sites ran; never: map.hpp:210, map.hpp:214"
  std::string text() const;
};

}  // namespace jostle

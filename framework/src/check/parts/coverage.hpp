#pragma once

#include <cstdint>

namespace jostle {

/// How much a history could have shown.
struct Coverage {
  std::uint64_t calls = 0;
  /// Calls that overlapped a call of another thread on the same object.
  std::uint64_t overlapping = 0;
  std::uint64_t quiescent_points = 0;
};

}  // namespace jostle

#pragma once

#include <compare>
#include <cstdint>
#include <string>

namespace jostle {

/// A line of source code.
struct Place {
  /// Relative to the project, or absolute if it lies outside.
  std::string file;
  /// 0 if the place is not known.
  std::uint32_t line = 0;

  /// "src/ring.hpp:41"
  std::string text() const;
  auto operator<=>(const Place&) const = default;  // NOLINT(modernize-use-nullptr)
};

}  // namespace jostle

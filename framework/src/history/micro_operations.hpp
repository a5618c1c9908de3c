#pragma once

#include <string_view>
#include <vector>

namespace jostle {

/// A part of one of Jepsen's transactions. Keys and values are compared as they are written.
struct MicroOperation {
  bool writes;
  std::string_view key;
  /// Empty for a read that tells nothing.
  std::string_view value;
};

/// Of a text such as `[[:read :x 1] [:write :y 2]]`, into which they point.
std::vector<MicroOperation> parse_micro_operations(std::string_view text, std::size_t line);

}  // namespace jostle

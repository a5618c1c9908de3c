#pragma once

#include <span>
#include <string>

namespace jostle {

/// The key of a program's outcome: what it printed, in order, as in "1 0 2".
inline std::string outcome_text(std::span<const int> printed) {
  std::string text;
  for (const int value : printed) text += (text.empty() ? "" : " ") + std::to_string(value);
  return text;
}

}  // namespace jostle

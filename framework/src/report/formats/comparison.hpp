#pragma once

#include <string>
#include <vector>

#include "result/result.hpp"

// What changed between two sets of results.
namespace jostle {

struct Comparison {
  std::string text;
  /// A claim is violated, or there is unexpected trouble, where before there was not.
  bool has_new_violation = false;
};

Comparison compare(const std::vector<Result>& before, const std::vector<Result>& after);

}  // namespace jostle

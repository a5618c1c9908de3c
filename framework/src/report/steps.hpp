#pragma once

#include "report/style.hpp"
#include "result/result.hpp"

namespace jostle {

/// A trace, a step a line. Unless the style is verbose, each run of minor steps is one line.
std::string steps_text(const std::vector<TraceLine>& steps, const TextStyle& style);

}  // namespace jostle

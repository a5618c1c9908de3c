#pragma once

#include <string>
#include <vector>

#include "result/result.hpp"

namespace jostle {

/// The verdicts, the amount tried, and the evidence of each finding.
std::string result_text(const Result& result);
std::string finding_text(const Finding& finding, bool with_steps = true);
/// "Not linearizable", "Crash".
std::string headline(const Finding& finding);

}  // namespace jostle

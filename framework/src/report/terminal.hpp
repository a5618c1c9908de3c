#pragma once

#include <string>

#include "report/style.hpp"
#include "result/result.hpp"

namespace jostle {

/// The verdicts, the amount tried, the findings, and a summary.
std::string result_text(const Result& result, const TextStyle& style = {});

}  // namespace jostle

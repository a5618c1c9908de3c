#pragma once

#include "report/style.hpp"
#include "result/result.hpp"

// Findings as text.
namespace jostle {

/// "Not linearizable", "Crash".
std::string headline(const Finding& finding);
/// With its witness and its steps.
std::string finding_text(const Finding& finding, const Result& result, const TextStyle& style = {});
/// Each fault once and in full, the unexpected first. The other findings get a line each.
std::string findings_text(const Result& result, const TextStyle& style);

}  // namespace jostle

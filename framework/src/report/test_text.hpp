#pragma once

#include <string>

#include "report/style.hpp"
#include "result/result.hpp"

// The results of `jostle test` as text.

namespace jostle {

/// One line for a test that passes, unless it has warnings; and all the evidence for one that
/// fails.
std::string test_text(const Result& result, const TextStyle& style);
/// The line of a test that was not run.
std::string skipped_test_text(const std::string& name, const std::string& why,
                              const TextStyle& style);
/// How many runs it had, and what stayed unknown.
std::string test_outcome(const Result& result);

}  // namespace jostle

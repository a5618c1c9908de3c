#pragma once

#include "report/style.hpp"
#include "result/result.hpp"

namespace jostle {

/// One line that says why the exit status is what it is, and what it leaves out.
std::string summary_line(const Result& result, const TextStyle& style);

/// "as claimed", or what was not.
std::string outcome_words(const Result& result);

}  // namespace jostle

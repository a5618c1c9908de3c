#pragma once

#include <string>

#include "report/style.hpp"
#include "result/result.hpp"

namespace jostle {

/// The table of `--weaken`, and the faults of the next weaker orders. Empty without it.
std::string memory_orders_text(const Result& result, const TextStyle& style);
/// What the advice as a whole rests on, in sentences. The result must be of `--weaken`.
std::string weakening_words(const Result& result);

}  // namespace jostle

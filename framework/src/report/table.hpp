#pragma once

#include <string>
#include <vector>

#include "result/result.hpp"

namespace jostle {

/// A row for each result and a column for each guarantee, for a terminal.
std::string table_text(const std::vector<Result>& results);

}  // namespace jostle

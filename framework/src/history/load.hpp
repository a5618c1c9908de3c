#pragma once

#include <string>
#include <string_view>

#include "history/history.hpp"

namespace jostle {

/// Reads a history in any format, recognised by its content.
History parse_history(BigVector<char> bytes);
History parse_history(std::string_view bytes);

/// "-" is standard input.
History load_history(const std::string& path);

}  // namespace jostle

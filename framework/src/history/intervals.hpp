#pragma once

#include <string_view>

#include "history/history.hpp"

// fastlin's interval lists: a line such as `# queue`, then `method value start end` a line.
namespace jostle {

bool looks_like_intervals(std::string_view text);
History read_intervals(std::string_view text);

}  // namespace jostle

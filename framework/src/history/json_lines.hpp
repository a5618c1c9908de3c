#pragma once

#include <string>
#include <string_view>

#include "history/history.hpp"

// One JSON object for each call, after an optional header. docs/formats.md gives the keys.
namespace jostle {

bool looks_like_json_lines(std::string_view text);
History read_json_lines(std::string_view text);
std::string write_json_lines(const History& history);

}  // namespace jostle

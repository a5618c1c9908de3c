#pragma once

#include <string>
#include <string_view>

#include "history/history.hpp"

// The compact form in which runs are saved. docs/formats.md gives the layout.
namespace jostle {

bool looks_like_binary(std::string_view bytes);
History read_binary(std::string_view bytes);
std::string write_binary(const History& history);

}  // namespace jostle

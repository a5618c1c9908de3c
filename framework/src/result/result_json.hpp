#pragma once

#include <string>
#include <string_view>

#include "result/result.hpp"

namespace jostle {

/// The first line of what `--list` prints, by which `soak` knows a scenario executable.
inline constexpr std::string_view scenario_list_heading = "# jostle scenarios";

/// One line, without its line end.
std::string to_json_line(const Result& result);
/// Rejects anything but a whole result of a known version.
Result parse_result(std::string_view json);

}  // namespace jostle

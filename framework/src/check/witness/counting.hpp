#pragma once

#include <optional>

#include "check/witness/witness.hpp"

namespace jostle {

/// Why the calls on one counter have no legal order, where one or two calls show it: a number that
/// is drawn twice, that is out of reach, or that is smaller than an earlier one. Exact when found.
std::optional<Reduced> counting_argument(const Part& counter);

}  // namespace jostle

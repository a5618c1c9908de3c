#pragma once

#include <vector>

#include "check/model.hpp"
#include "check/part.hpp"

namespace jostle {

/// Small sets of calls that break a necessary condition of sequential consistency if values are
/// distinct. They are only hunches: a search of each set and its kin has the last word.
std::vector<Indices> program_order_hunches(std::span<const Call> calls, const Models& models);

}  // namespace jostle

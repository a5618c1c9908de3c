#pragma once

#include <vector>

#include "check/models/model.hpp"
#include "check/parts/part.hpp"

namespace jostle {

/// Small sets of calls that break a necessary condition of sequential consistency if values are
/// distinct. They are only suspects: a search of each set and its kin has the last word.
std::vector<Indices> program_order_suspects(std::span<const Call> calls, const Models& models);

}  // namespace jostle

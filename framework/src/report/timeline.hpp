#pragma once

#include <string>

#include "check/witness/witness.hpp"

namespace jostle {

/// The calls of a witness as bars, a row a thread, with time running to the right. Only the order
/// of events is to scale. A column of `|` is a quiescent point, and the context is in parentheses.
std::string timeline(const Witness& witness);

}  // namespace jostle

#pragma once

#include "check/checker.hpp"
#include "check/witness/witness.hpp"

namespace jostle {

/// Cuts a violated part down to few calls that are still violated. Every cut is sound, and is kept
/// only if the checker confirms it. `origin` points into the part.
Reduced reduce(const Part& part, const Indices& suspects, Checker& checker, const Budget& budget);

}  // namespace jostle

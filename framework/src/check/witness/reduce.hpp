#pragma once

#include "check/decide/part_checker.hpp"
#include "check/witness/witness.hpp"

namespace jostle {

/// Cuts a violated part down to few calls that are still violated. Every cut is sound, and is kept
/// only if the checker confirms it. `origin` points into the part.
Reduced reduce(const Part& part, const Indices& suspects, PartChecker& checker,
               const Budget& budget);

}  // namespace jostle

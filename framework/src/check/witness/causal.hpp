#pragma once

#include <optional>

#include "check/decide/part_checker.hpp"
#include "check/witness/witness.hpp"

namespace jostle {

/// Calls that have no legal order which keeps happens-before, if there are any.
///
/// Without seq_cst, two threads may each miss the other's latest call, so that one finds a ring
/// full while the other finds it empty. Each thread's observations are therefore judged on their
/// own, together with all calls that change the object; and each object and key is judged alone.
std::optional<Excerpt> causal_violation(const History& history, const Causality& causality,
                                        PartChecker& checker, const Budget& budget);

}  // namespace jostle

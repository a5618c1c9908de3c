#pragma once

#include "explore/explorer.hpp"

namespace jostle {

/// Lets the five adversaries take turns until the allowance is spent, and adds what they show to
/// the haul. A stall that `known` or the haul already has for its method is not confirmed again.
/// `trials` counts them.
void search_progress(const Subject& subject, Runtime& runtime, const SearchOptions& options,
                     const Result& known, Random random, Instant start, Allowance allowance,
                     std::uint64_t& trials, Explorer& explorer, Haul& haul);

}  // namespace jostle

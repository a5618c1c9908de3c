#pragma once

#include "explore/explorer.hpp"

namespace jostle {

/// Lets the five adversaries take turns until `until`, and adds what they show to the haul. A stall
/// that `known` or the haul already has for its method is not confirmed again.
void search_progress(const Subject& subject, Runtime& runtime, const SearchOptions& options,
                     const Result& known, Random random, Instant start, Instant until,
                     Explorer& explorer, Haul& haul);

/// Adds to the haul what the hooks saw of each method.
void report_steps(const Subject& subject, const Runtime& runtime, Haul& haul);

}  // namespace jostle

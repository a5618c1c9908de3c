#pragma once

#include "engines/fibers/search/explorer.hpp"

namespace jostle {

/// Lets the five adversaries take turns until the allowance is spent, and adds what they show to
/// the output. A stall that `known` or the output already has for its method is not confirmed
/// again. `trials` counts them.
void search_progress(const Subject& subject, Runtime& runtime, const SearchOptions& options,
                     const Result& known, Random random, Instant start, Allowance allowance,
                     std::uint64_t& trials, Explorer& explorer, SearchResult& output);

}  // namespace jostle

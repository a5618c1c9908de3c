#pragma once

#include "engines/fibers/search/allowance.hpp"
#include "engines/fibers/search/sample_collector.hpp"
#include "engines/fibers/search/search_options.hpp"

namespace jostle {

/// Lets the five adversaries take turns until the allowance is spent, and adds what they show to
/// the output. A stall that `known` or the output already has for its method is not confirmed
/// again. `trials` counts them.
void search_progress(const Subject& subject, Runtime& runtime, const SearchOptions& options,
                     const Result& known, Random random, Instant start, Allowance allowance,
                     std::uint64_t& trials, SampleCollector& collector, SearchResult& output);

}  // namespace jostle

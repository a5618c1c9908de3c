#pragma once

#include <span>

#include "engines/threads/workers.hpp"
#include "result/result.hpp"

namespace jostle {

/// Throughput at each thread count with the recorder off, by Google Benchmark; then fairness and
/// latency from recorded runs of the same load. For a child process.
Speed measure_speed(const Subject& subject, const ThreadSetup& setup,
                    std::span<const std::size_t> thread_counts, std::uint64_t seed,
                    Instant deadline);

}  // namespace jostle

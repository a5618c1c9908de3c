#pragma once

#include "report/result.hpp"
#include "run/options.hpp"
#include "threads/workers.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// The numbers of threads that rounds vary between.
struct ThreadRange {
  std::size_t fewest = 2;
  std::size_t most = 2;
};

/// What was asked for, or else 2 to `usual_most`, within what the scenario's roles allow.
ThreadRange thread_range(const Subject& subject, const RunOptions& options, std::size_t usual_most,
                         Result& result);

/// The allowed CPUs, or those of `--cpus`.
Topology topology_for(const RunOptions& options);

/// Chooses CPUs and tests the clock on them, and says so in the result.
Stage set_stage(const Topology& topology, ThreadRange threads, const RunOptions& options,
                Result& result);

}  // namespace jostle

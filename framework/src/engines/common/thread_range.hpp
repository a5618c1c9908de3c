#pragma once

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

// How many threads a run has, and which CPUs it may use.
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

}  // namespace jostle

#pragma once

#include "engines/common/thread_range.hpp"
#include "engines/threads/workers.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Chooses CPUs and tests the clock on them, and says so in the result.
ThreadSetup set_up_threads(const Topology& topology, ThreadRange threads, const RunOptions& options,
                           Result& result);

}  // namespace jostle

#pragma once

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Searches schedules until the deadline, shrinks what it finds, and adds it all to the result.
void run_on_fibers(const Subject& subject, const RunOptions& options, Instant start,
                   Instant deadline, Result& result);

/// Repeats the schedule of `options.replay`. Under a debugger it runs in this very process.
void replay_on_fibers(const Subject& subject, const RunOptions& options, Result& result);

}  // namespace jostle

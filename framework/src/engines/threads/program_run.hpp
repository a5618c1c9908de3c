#pragma once

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Runs a program on real threads again and again until the deadline, each time in a new process,
/// so that it finds its globals as they were.
void run_program_on_threads(const Subject& subject, const RunOptions& options, Instant start,
                            Instant deadline, Result& result);

}  // namespace jostle

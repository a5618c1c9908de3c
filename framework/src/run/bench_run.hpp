#pragma once

#include "report/result.hpp"
#include "run/options.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Adds the subject's speed to the result. If the load crashes or hangs it, that is a warning.
void run_bench(const Subject& subject, RunOptions options, Instant deadline, Result& result);

}  // namespace jostle

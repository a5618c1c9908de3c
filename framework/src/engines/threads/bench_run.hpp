#pragma once

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Adds the subject's speed to the result. If the load crashes or hangs it, that is a warning.
void run_bench(const Subject& subject, RunOptions options, Instant deadline, Result& result);

}  // namespace jostle

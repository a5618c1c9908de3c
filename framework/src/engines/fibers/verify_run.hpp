#pragma once

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Covers every execution of a program, or of an object's small plans, on all CPUs.
void verify_on_fibers(const Subject& subject, const RunOptions& options, Instant start,
                      Result& result);

}  // namespace jostle

#pragma once

#include "engines/common/litmus_outcomes.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Runs a litmus program under every schedule, and under the C++ model with every store that a load
/// may read. For a child process.
Result litmus_on_fibers(const Subject& subject, bool weak, Instant deadline);

}  // namespace jostle

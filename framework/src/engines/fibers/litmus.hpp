#pragma once

#include "engines/common/litmus_outcomes.hpp"
#include "engines/common/options.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Runs a litmus program under every schedule, and under the C++ model with every store that a load
/// may read. For a child process.
Result litmus_on_fibers(const Subject& subject, MemoryModelKind memory_model, Instant deadline);

}  // namespace jostle

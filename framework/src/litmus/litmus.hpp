#pragma once

#include "litmus/outcomes.hpp"
#include "threads/workers.hpp"

// Each engine runs in a child process, and returns what it saw.
namespace jostle {

/// With no stamps and no fences of Jostle's own between a thread's accesses.
Result litmus_on_threads(const detail::Description& program, const Stage& stage, std::uint64_t seed,
                         Instant deadline);

/// Every schedule, and under the C++ model every store that a load may read.
Result litmus_on_fibers(const Subject& subject, bool weak, Instant deadline);

}  // namespace jostle

#pragma once

#include "engines/common/litmus_outcomes.hpp"
#include "engines/threads/workers.hpp"

namespace jostle {

/// Runs a litmus program again and again, with no stamps and no fences of Jostle's own between a
/// thread's accesses. For a child process, which it leaves with threads that never end.
Result litmus_on_threads(const detail::Description& program, const ThreadSetup& setup,
                         std::uint64_t seed, Instant deadline);

}  // namespace jostle

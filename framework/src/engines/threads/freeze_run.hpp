#pragma once

#include "engines/threads/workers.hpp"
#include "result/result.hpp"

namespace jostle {

/// Tries the freeze test until `until`. A stall that is being confirmed may take until `deadline`.
void run_freeze(const Subject& subject, const ThreadSetup& setup, std::uint64_t seed, Instant start,
                Instant until, Instant deadline, Result& result);

}  // namespace jostle

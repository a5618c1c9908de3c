#pragma once

#include "report/result.hpp"
#include "threads/workers.hpp"

namespace jostle {

/// Tries the freeze test until `until`. A stall that is being confirmed may take until `deadline`.
void run_freeze(const Subject& subject, const Stage& stage, std::uint64_t seed, Instant start,
                Instant until, Instant deadline, Result& result);

}  // namespace jostle

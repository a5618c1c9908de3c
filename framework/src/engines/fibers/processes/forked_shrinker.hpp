#pragma once

#include "engines/fibers/processes/forked_faults.hpp"
#include "engines/fibers/search/shrinker.hpp"

namespace jostle {

/// Looks for the same kind of finding with a plainer opening, fewer switches and fewer unusual
/// choices. It runs the subject at most so often, and starts no run after the deadline.
void shrink_forked(const Schedule& schedule, ForkedRounds& rounds, ForkedFaults& faults,
                   std::uint64_t most_runs, Instant deadline, const Improved& improved);

}  // namespace jostle

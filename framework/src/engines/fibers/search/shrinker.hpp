#pragma once

#include <functional>

#include "engines/fibers/search/allowance.hpp"
#include "engines/fibers/search/round_faults.hpp"

// Makes the schedule of a finding small enough to read.
namespace jostle {

using Improved = std::function<void(const Schedule&)>;

/// Looks for the same kind of finding with fewer threads, calls and switches, and with small
/// values. `improved` gets each better schedule, since the subject may wreck the process at any
/// time.
void shrink(Schedule schedule, const Subject& subject, Runtime& runtime, Allowance allowance,
            const Improved& improved);

/// The part of `shrink` for a progress trial: lowers each number as far as the same stall shows.
void shrink_trial(Schedule best, const Subject& subject, Runtime& runtime, Allowance allowance,
                  const Improved& improved);

}  // namespace jostle

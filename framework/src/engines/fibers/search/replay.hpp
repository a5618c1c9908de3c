#pragma once

#include <optional>

#include "engines/fibers/search/round_faults.hpp"
#include "engines/fibers/search/schedule.hpp"
#include "result/result.hpp"

namespace jostle {

/// Gives a finding the steps of the traced round that has just shown it, and says where the threads
/// of a hang wait. The steps at the places in `stressed` are at fault.
void add_trace(Finding& finding, std::span<const std::uint32_t> stressed, const Runtime& runtime,
               RoundFaults& faults);

/// Makes it the result of `--replay`.
void note_replay(Kind kind, std::optional<Finding> finding, Result& result);

/// Runs a schedule again with the trace on. Nothing if it does not show its finding this time.
std::optional<Finding> replay(const Schedule& schedule, const Subject& subject, Runtime& runtime);

}  // namespace jostle

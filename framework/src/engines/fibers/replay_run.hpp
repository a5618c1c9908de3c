#pragma once

#include <optional>

#include "engines/common/options.hpp"
#include "engines/fibers/search/schedule.hpp"

namespace jostle {

/// Runs a schedule again with its trace, in a fresh process. Nothing if its finding does not show.
/// `prepare` is called in that process.
std::optional<Finding> replay_freshly(const Schedule& schedule, const Subject& subject,
                                      const RunOptions& options,
                                      const std::function<void()>& prepare);

/// Repeats the schedule of `options.replay`. Under a debugger it runs in this very process.
void replay_on_fibers(const Subject& subject, const RunOptions& options, Result& result);

}  // namespace jostle

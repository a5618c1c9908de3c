#pragma once

#include <optional>

#include "engines/fibers/search/schedule.hpp"
#include "result/result.hpp"

namespace jostle {

/// Runs a schedule again with the trace on. Nothing if it does not show its finding this time.
std::optional<Finding> replay(const Schedule& schedule, const Subject& subject, Runtime& runtime);

}  // namespace jostle

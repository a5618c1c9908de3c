#pragma once

#include <functional>

#include "explore/examiner.hpp"

namespace jostle {

/// Looks for the same kind of finding with fewer threads, calls and switches, and with small
/// values. `improved` gets each better schedule, since the subject may wreck the process at any
/// time.
void shrink(Schedule schedule, const Subject& subject, Runtime& runtime, Instant deadline,
            const std::function<void(const Schedule&)>& improved);

}  // namespace jostle

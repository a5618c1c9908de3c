#pragma once

#include "engines/fibers/runtime/runtime.hpp"
#include "result/result.hpp"

namespace jostle {

/// Adds to the result what the hooks saw of each method in all rounds so far, and what code ran
/// that they could not see.
void report_seen_code(const Subject& subject, const Runtime& runtime, Result& result);
/// Only the latter.
void report_unseen_code(const Subject& subject, const Runtime& runtime, Result& result);

}  // namespace jostle

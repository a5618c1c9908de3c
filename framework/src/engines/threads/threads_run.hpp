#pragma once

#include <memory>

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Hammers the subject on real threads until the deadline, and adds what it saw to the result.
/// Returns the longest run that it made, as a sample.
std::shared_ptr<const History> run_on_threads(const Subject& subject, const RunOptions& options,
                                              Instant start, Instant deadline, Result& result);

}  // namespace jostle

#pragma once

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Tests the subject as it is written. Then finds the weakest memory orders that survive together,
/// or, if it fails under the C++ model, the fewest to strengthen.
void weaken_on_fibers(const Subject& subject, const RunOptions& options, Instant start,
                      Result& result);

}  // namespace jostle

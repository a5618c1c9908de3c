#pragma once

#include "report/result.hpp"
#include "run/options.hpp"
#include "workload/subject.hpp"

namespace jostle {

void run_litmus(const Subject& subject, RunOptions options, Instant deadline, Result& result);

}  // namespace jostle

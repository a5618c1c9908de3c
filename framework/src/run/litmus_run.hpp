#pragma once

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

// Gives a litmus program to each engine.
namespace jostle {

void run_litmus(const Subject& subject, RunOptions options, Instant start, Result& result);

}  // namespace jostle

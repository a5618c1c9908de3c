#pragma once

#include <functional>
#include <memory>

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// The usual run, in which the engines take turns. Gives one of the longest runs on real threads,
/// if there was any.
std::shared_ptr<const History> run_sampled(const Subject& subject, const RunOptions& options,
                                           Instant start, Result& result);

/// Repeats `run_more` until `options.longest_time`, for as long as it adds to the evidence of a
/// claim that lacks some. It gets the latest time for it to end.
void extend_run(const RunOptions& options, Instant start, const Result& result,
                const std::function<void(Instant)>& run_more);

}  // namespace jostle

#pragma once

#include <string>
#include <vector>

#include "result/result.hpp"

namespace jostle {

/// The stored results of one scenario, oldest run first. Results are one run if they are of one
/// soak campaign, or else of one day and commit.
struct Series {
  std::vector<Result> runs;

  const Result& latest() const { return runs.back(); }
};

/// By model, then by name.
std::vector<Series> collect(std::vector<Result> results);
std::vector<Result> latest_runs(const std::vector<Series>& all);

}  // namespace jostle

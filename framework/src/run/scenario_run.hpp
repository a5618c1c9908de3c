#pragma once

#include <memory>

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "run/registry.hpp"

// One scenario's whole run: its claims, its mode, and the verdicts at the end.
namespace jostle {

struct ScenarioRun {
  Result result;
  /// One of the longest runs on real threads, if there was any.
  std::shared_ptr<const History> sample;
};

/// Runs a scenario for `options.time`, or until it is interrupted.
ScenarioRun run_scenario(const Registered& scenario, RunOptions options);

}  // namespace jostle

#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "result/result.hpp"
#include "suite/test_case.hpp"
#include "support/topology.hpp"

namespace jostle {

/// Runs the tests in at most `jobs` processes at once, with a progress line on a terminal.
/// `deliver` gets them in their order, with no result if they have an obstacle. After an interrupt
/// it gets those that had begun.
void run_suite(const std::vector<TestCase>& tests, const Topology& cpus, std::size_t jobs,
               const std::function<void(const TestCase&, std::optional<Result>)>& deliver);

}  // namespace jostle

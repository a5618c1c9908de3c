#pragma once

#include <string>
#include <vector>

#include "result/result.hpp"

// Results for other programs. Users' text stays text in each.
namespace jostle {

/// A suite for each scenario, with a case for each of its claims and unexpected findings; and one
/// with a case for each test.
std::string junit_xml(const std::vector<Result>& results);
std::string markdown(const std::vector<Result>& results);
std::string csv(const std::vector<Result>& results);

}  // namespace jostle

#pragma once

#include <string>
#include <vector>

#include "suite/test_case.hpp"

namespace jostle {

/// What CTest would run in a build folder, in its order. Rejects a folder that has no tests.
std::vector<TestCase> ctest_entries(const std::string& folder);

}  // namespace jostle

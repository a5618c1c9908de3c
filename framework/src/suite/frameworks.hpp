#pragma once

#include <vector>

#include "suite/test_case.hpp"

namespace jostle {

/// A test for each that the executable's framework lists, with the arguments that select it. An
/// executable that has no framework, or lists nothing that can be read, is one test. So is one
/// whose arguments select a single test already. Each gets its `inner_name`.
std::vector<TestCase> split_into_tests(const TestCase& whole);

}  // namespace jostle

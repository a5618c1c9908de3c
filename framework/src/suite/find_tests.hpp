#pragma once

#include <string>
#include <vector>

#include "suite/test_case.hpp"

namespace jostle {

/// Which tests a command is about.
struct TestSelection {
  /// An executable, or a build folder of CMake's.
  std::string target;
  /// For the executable.
  std::vector<std::string> arguments = {};
  /// A name, or patterns with `*` and between them `:`. Empty for all, and for none.
  std::string filter = {};
  std::string excluded = {};
};

/// In their order, each with a name of its own. Rejects a target that has none which can be run.
std::vector<TestCase> find_tests(const TestSelection& selection);

}  // namespace jostle

#pragma once

#include <string>
#include <vector>

#include "engines/common/test_request.hpp"

namespace jostle {

/// One test, and how to start it.
struct TestCase {
  /// It has the name, the framework, and the rules for passing.
  TestRequest request = {};
  /// The name within its framework, if its own has more.
  std::string inner_name = {};
  std::vector<std::string> command = {};
  /// Empty for the current one.
  std::string folder = {};
  /// As NAME=VALUE, or NAME to unset it.
  std::vector<std::string> environment = {};
  /// No other test may run beside it.
  bool is_serial = false;
  bool needs_fixture = false;
  /// It prepares for other tests or clears up after them, and is run as it is.
  bool is_fixture = false;
  /// Why it is not run, if it is not.
  std::string obstacle = {};

  /// In a child process that is about to start it.
  void enter() const;
};

}  // namespace jostle

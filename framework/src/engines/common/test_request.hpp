#pragma once

#include <array>
#include <string>
#include <string_view>

#include "engines/common/options.hpp"
#include "support/packet.hpp"

// What `jostle test` and the engine inside a test's process know of one another.

namespace jostle {

enum class Framework : std::uint8_t { none, googletest, doctest, catch2, catch3 };

/// What a test framework prints.
struct FrameworkOutput {
  /// Part of the first line of a failed check.
  std::string_view failure;
  /// Part of a line that says that no test was selected.
  std::string_view no_test;
  /// The starts of lines that say nothing of the test.
  std::array<std::string_view, 9> boilerplate;
};

inline FrameworkOutput output_of(Framework framework) {
  switch (framework) {
    case Framework::googletest:
      return {": Failure\n",
              "] Running 0 tests",
              {"[====", "[----", "[ RUN ", "[       OK", "[  PASSED", "[  FAILED", "Running main(",
               "Note: Google Test", "1 FAILED TEST"}};
    case Framework::doctest:
      return {" ERROR: ", "[doctest] test cases: 0 |", {"[doctest]", "=========="}};
    case Framework::catch2:
    case Framework::catch3:
      return {": FAILED:",
              "No test cases matched",
              {"~~~~~~~~~~", "----------", "..........", "==========", "Filters:",
               "Randomness seeded", "Run with -?", "test cases:", "assertions:"}};
    default: return {};
  }
}

/// What the process of one test is to do.
struct TestRequest {
  /// It has the number of a descriptor from which the request can be read.
  static constexpr const char* variable = "JOSTLE_TEST_REQUEST";
  /// The process prints this once other copies of it may run beside it. Its last line is its
  /// result.
  static constexpr std::string_view may_be_copied = "# may be copied\n";

  std::string name;
  /// Its `patience` is the longest that a run may take.
  RunOptions options;
  Framework framework = Framework::none;
  /// An empty folder.
  std::string scratch;
  /// It is first in LD_LIBRARY_PATH.
  std::string engine_folder;
  std::string project_folder;
  std::string suppressions;
  /// As CTest's properties of the same meaning: extended regular expressions, and a status.
  std::string passes_with;
  std::string fails_with;
  std::string skips_with;
  int skip_status = 0;
  /// Another process runs the same test already.
  bool is_copy = false;
  bool is_under_a_debugger = false;

  void carry(Packet& packet) {
    packet.carry(name, framework, scratch, engine_folder, project_folder, suppressions, passes_with,
                 fails_with, skips_with, skip_status, is_copy, is_under_a_debugger);
    packet.carry(options.time, options.rounds, options.seed, options.patience, options.max_delay,
                 options.engine, options.strategy, options.preemptions, options.memory_model,
                 options.replay, options.until_found);
  }
};

}  // namespace jostle

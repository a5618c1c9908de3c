#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "cli/file_check.hpp"
#include "result/status.hpp"

// Checks many history files side by side, within limits of time and memory.
namespace jostle {

struct CheckLimits {
  /// For the whole command. Without it, each file gets ten seconds.
  std::optional<Seconds> time;
  /// For the whole process.
  std::optional<std::size_t> memory;
};

/// Checks files side by side, and gives `deliver` their results in order, on the calling thread.
/// If a check overruns the time, or Ctrl-C comes, it delivers what is known, calls `finish` and
/// ends the process with that status. Otherwise it returns that status.
ExitStatus check_files(const std::vector<std::string>& paths, const Questions& questions,
                       const CheckLimits& limits, const std::function<void(const Result&)>& deliver,
                       const std::function<ExitStatus()>& finish);

/// Prints a result as text or JSON, and its error to standard error.
void print_result(const Result& result, bool json, bool verbose = false);

}  // namespace jostle

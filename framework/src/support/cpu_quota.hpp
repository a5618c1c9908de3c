#pragma once

#include <optional>
#include <string>

namespace jostle {

/// How many CPUs' worth of time the process's control groups allow it, if they limit that. `root`
/// has /proc and /sys below it.
std::optional<double> cpu_quota(const std::string& root = "");

}  // namespace jostle

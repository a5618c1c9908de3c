#include "support/cpu_quota.hpp"

#include <filesystem>
#include <fstream>

namespace jostle {
namespace {

/// Version 2 has both numbers in one file, and "max" for none. Version 1 has -1.
std::optional<double> quota_of_group(const std::filesystem::path& group) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? std::optional(quota / period) : std::nullopt;
}

}  // namespace

std::optional<double> cpu_quota(const std::string& root) {
  std::optional<double> least;
  std::ifstream groups(root + "/proc/self/cgroup");
  // Each line is "number:controllers:path".
  for (std::string line; std::getline(groups, line);) {
    const std::size_t first = line.find(':') + 1;
    const std::size_t second = line.find(':', first);
    if (second == std::string::npos) continue;
    std::filesystem::path group = root + "/sys/fs/cgroup/" + line.substr(first, second - first);
    // The groups above it limit it too. In a container only the top one may be there.
    for (const std::filesystem::path& part : std::filesystem::path("." + line.substr(second + 1))) {
      const std::optional<double> quota = quota_of_group(group /= part);
      if (quota && (!least || *quota < *least)) least = quota;
    }
  }
  return least;
}

}  // namespace jostle

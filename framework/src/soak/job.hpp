#pragma once

#include <optional>

#include "result/result.hpp"
#include "support/process.hpp"
#include "support/topology.hpp"

// One job of a soak campaign: a run of one scenario in a child process.
namespace jostle {

struct Target {
  std::string executable;
  /// Or the name of a test.
  std::string scenario;
  bool is_test = false;
};

/// Asks each executable for its scenarios, or for its tests if jostle-cc has built it. A folder
/// gives CTest's tests. Rejects one that has neither, and two of one name.
std::vector<Target> find_targets(const std::vector<std::string>& executables,
                                 const Topology& topology);

/// One run of one scenario within a campaign.
class Job {
 public:
  /// Its histories go to `scratch`.
  Job(const Target& target, const std::vector<std::string>& flags, std::string scratch,
      const Topology& cpus);

  Child& child() { return process_.child(); }
  const std::string& scratch() const { return scratch_; }
  /// Once it has ended. If it gave no result, the result says why.
  Result result();

 private:
  std::string scenario_;
  std::string scratch_;
  std::vector<std::string> words_;
  Process process_;
};

}  // namespace jostle

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "result/result.hpp"

// A soak campaign, which runs scenarios job after job and keeps their results in a journal.
namespace jostle {

struct CampaignOptions {
  std::vector<std::string> executables;
  /// Over all resumptions together.
  Seconds time{0};
  std::string out;
  std::optional<std::uint64_t> seed;
  std::uint64_t shard = 0;
  std::uint64_t shards = 1;
  /// Of one job. 0 lets it suit the campaign.
  Seconds slice{0};
  std::size_t threads = 0;
  std::string cpus;
};

struct CampaignEnd {
  /// In the order of the executables.
  std::vector<Result> totals;
  std::string folder;
  /// What stopped it early, such as a full disk.
  std::string error;
};

/// Starts or resumes the campaign, and runs until its time is used up or a signal asks it to end.
CampaignEnd run_campaign(const CampaignOptions& options);

}  // namespace jostle

#pragma once

#include <string>
#include <vector>

#include "soak/journal.hpp"
#include "support/topology.hpp"

// What a campaign runs when, and where.
namespace jostle {

using Team = std::vector<unsigned>;

/// Disjoint teams of about `size` CPUs that cover the machine. A team has whole cores, and stays
/// within a NUMA node unless the node is too small for it.
std::vector<Team> split_into_teams(const Topology& topology, std::size_t size);

/// The teams that run side by side in a wave. Their size varies, and every eighth wave has the
/// whole machine for one team.
std::vector<Team> teams_of_wave(const Topology& topology, std::uint64_t wave);

/// No two jobs of a campaign have the same, in whatever shards.
std::uint64_t seed_of_job(const CampaignIdentity& campaign, std::uint64_t job);

/// The flags that vary from job to job. In its first lap each scenario runs with its defaults.
/// `threads` is 0 unless the user fixed it.
std::vector<std::string> sweep_flags(std::uint64_t lap, std::uint64_t seed, std::size_t cpus,
                                     std::size_t threads);

}  // namespace jostle

#include "soak/sweep.hpp"

#include <algorithm>
#include <array>

#include "support/random.hpp"

namespace jostle {

std::vector<Team> split_into_teams(const Topology& topology, std::size_t size) {
  const std::vector<Topology::Cpu>& cpus = topology.cpus();
  std::vector<Team> teams;
  for (std::size_t i = 0; i < cpus.size(); ++i) {
    const auto left_in_node = static_cast<std::size_t>(
        std::count_if(cpus.begin() + static_cast<std::ptrdiff_t>(i), cpus.end(),
                      [&](const Topology::Cpu& cpu) { return cpu.node == cpus[i].node; }));
    const bool is_new_node = i > 0 && cpus[i].node != cpus[i - 1].node;
    // The last few CPUs of a node join the team before them.
    const bool has_room =
        is_new_node ? cpus.size() - i > 1 : left_in_node >= std::max<std::size_t>(2, size / 2);
    if (i == 0 || (teams.back().size() >= size && cpus[i].core != cpus[i - 1].core && has_room))
      teams.emplace_back();
    teams.back().push_back(cpus[i].number);
  }
  return teams;
}

std::vector<Team> teams_of_wave(const Topology& topology, std::uint64_t wave) {
  constexpr std::array<std::size_t, 8> sizes{4, 2, 8, 4, 16, 4, 32, SIZE_MAX};
  return split_into_teams(topology, sizes.at(wave % sizes.size()));
}

std::uint64_t seed_of_job(const CampaignIdentity& campaign, std::uint64_t job) {
  // Campaigns with neighbouring seeds, such as dates, stay far apart.
  return (campaign.seed * 1'000'000'007 + job * campaign.shards + campaign.shard) %
         (std::uint64_t{1} << 53);
}

std::vector<std::string> sweep_flags(std::uint64_t lap, std::uint64_t seed, std::size_t cpus,
                                     std::size_t threads) {
  Random random(seed, lap);
  std::vector<std::string> flags;
  if (lap % 5 == 2 || lap % 5 == 4) {
    flags = {"--engine",       "fibers",
             "--strategy",     random.pick(std::array{"mixed", "mixed", "random", "pct"}),
             "--memory-model", random.one_in(2) ? "c++" : "sc"};
    if (threads == 0 && random.one_in(3)) threads = random.between(2, 5);
  } else if (lap > 0) {
    flags = {"--engine",    "threads",
             "--shape",     random.pick(std::array{"mixed", "mixed", "rounds", "long"}),
             "--placement", random.pick(std::array{"cores", "siblings", "numa"})};
    // More threads than CPUs stop one another in the middle of calls.
    const std::size_t team = std::max<std::size_t>(cpus, 2);
    if (threads == 0)
      threads = random.pick(std::array<std::size_t, 5>{team, team, random.between(2, team), 2,
                                                       team + random.between(1, team)});
  }
  if (threads != 0) flags.insert(flags.end(), {"--threads", std::to_string(threads)});
  return flags;
}

}  // namespace jostle

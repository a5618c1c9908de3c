#include "soak/sweep.hpp"

#include <doctest/doctest.h>

#include <map>
#include <set>

namespace jostle::testing {

TEST_CASE("teams are disjoint, cover the machine, and split neither a core nor, if small, a node") {
  for (const char* machine : {"pack:2 [numa] core:32 pu:2", "pack:2 group:4 [numa] core:16 pu:2",
                              "pack:2 [numa] core:7 pu:1"}) {
    const Topology topology(machine);
    std::map<unsigned, Topology::Cpu> cpus;
    for (const Topology::Cpu& cpu : topology.cpus()) cpus[cpu.number] = cpu;
    std::set<std::size_t> team_counts;
    for (std::uint64_t wave = 0; wave < 8; ++wave) {
      INFO(machine, " wave ", wave);
      const std::vector<Team> teams = teams_of_wave(topology, wave);
      team_counts.insert(teams.size());
      std::multiset<unsigned> used;
      std::map<unsigned, const Team*> team_of_core;
      for (const Team& team : teams) {
        CHECK(team.size() >= 2);
        for (const unsigned cpu : team) {
          used.insert(cpu);
          CHECK(team_of_core.try_emplace(cpus[cpu].core, &team).first->second == &team);
          if (teams.size() > 1 && cpus.size() >= 128) CHECK(cpus[cpu].node == cpus[team[0]].node);
        }
      }
      CHECK(used.size() == cpus.size());
      CHECK(std::set(used.begin(), used.end()).size() == cpus.size());
    }
    CHECK(team_counts.contains(1));
    CHECK(team_counts.size() >= 3);
  }
  CHECK(split_into_teams(Topology("pack:2 [numa] core:32 pu:2"), 4).size() == 32);
  CHECK(split_into_teams(Topology("pack:2 group:4 [numa] core:16 pu:2"), 32).size() == 8);
}

TEST_CASE("a campaign sweeps both engines, the shapes, the placements and the thread counts") {
  std::set<std::string> words;
  for (std::uint64_t lap = 0; lap < 200; ++lap) {
    for (const std::string& word : sweep_flags(lap, seed_of_job({}, lap), 16, 0))
      words.insert(word);
  }
  for (const char* word : {"threads", "fibers", "rounds", "long", "cores", "siblings", "numa",
                           "pct", "c++", "2", "16"})
    CHECK(words.contains(word));
  CHECK(sweep_flags(0, 1, 16, 0).empty());
  CHECK(sweep_flags(3, 1, 2, 64).back() == "64");
}

}  // namespace jostle::testing

#include "engines/fibers/weaken/descent.hpp"

namespace jostle {

std::vector<std::size_t> differences(const Assignment& a, const Assignment& b) {
  std::vector<std::size_t> sites;
  for (std::size_t site = 0; site < a.size(); ++site) {
    if (a[site] != b[site]) sites.push_back(site);
  }
  return sites;
}

Assignment Descent::weaken(Assignment start, const Assignment& floor) const {
  for (const Strength step : weakening_steps) take_step(start, floor, step);
  return start;
}

Assignment Descent::keep_fewest(Assignment start, const Assignment& floor) const {
  Assignment current = start;
  take_step(current, floor, gives::all);
  // None of these can be left out, but another site may do for two or three.
  const std::size_t kept = differences(current, floor).size();
  for (const std::size_t site : differences(start, floor)) {
    Assignment alone = floor;
    alone[site] = start[site];
    if (kept > 1 && kept <= 3 && survives_(alone)) return weaken(alone, floor);
  }
  return weaken(current, floor);
}

void Descent::take_step(Assignment& current, const Assignment& floor, Strength step) const {
  Assignment goal = current;
  for (std::size_t site = 0; site < goal.size(); ++site)
    goal[site] = static_cast<Strength>((goal[site] & ~step) | floor[site]);
  try_together(current, goal, differences(current, goal));
}

/// Most steps survive, so many sites are tried at once.
void Descent::try_together(Assignment& current, const Assignment& goal,
                           std::span<const std::size_t> sites) const {
  if (sites.empty()) return;
  Assignment candidate = current;
  for (const std::size_t site : sites) candidate[site] = goal[site];
  if (survives_(candidate)) {
    current = candidate;
  } else if (sites.size() > 1) {
    try_together(current, goal, sites.first(sites.size() / 2));
    try_together(current, goal, sites.subspan(sites.size() / 2));
  }
}

}  // namespace jostle

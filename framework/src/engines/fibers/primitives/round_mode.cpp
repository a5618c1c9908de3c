#include "engines/fibers/primitives/round_mode.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace jostle {

const RacingSites* keep_racing_sites(RacingSites sites) {
  static std::set<RacingSites> kept;
  std::ranges::sort(sites);
  return sites.empty() ? nullptr : &*kept.insert(std::move(sites)).first;
}

}  // namespace jostle

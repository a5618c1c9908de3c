#include "engines/fibers/loops/hypotheses.hpp"

namespace jostle {

bool Hypotheses::add_racing_site(const void* pc) {
  for (std::atomic<const void*>& site : state_->racing_sites) {
    const void* found = nullptr;
    if (site.compare_exchange_strong(found, pc)) state_->needs_restart = true;
    if (found == nullptr || found == pc) return true;
  }
  return false;
}

std::vector<const void*> Hypotheses::racing_sites() const {
  std::vector<const void*> sites(state_->racing_sites.begin(), state_->racing_sites.end());
  std::erase(sites, nullptr);
  return sites;
}

void Hypotheses::raise_time_slept(std::uint64_t time) {
  std::uint64_t known = state_->time_slept;
  while (known < time && !state_->time_slept.compare_exchange_weak(known, time)) continue;
  state_->needs_restart = true;
}

}  // namespace jostle

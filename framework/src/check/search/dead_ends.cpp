#include "check/search/dead_ends.hpp"

#include <algorithm>

namespace jostle {
namespace {

bool is_subset(const std::uint64_t* small, const std::uint64_t* large, std::size_t words) {
  for (std::size_t i = 0; i < words; ++i) {
    if ((small[i] & ~large[i]) != 0) return false;
  }
  return true;
}

}  // namespace

void DeadEnds::clear() {
  constexpr std::size_t worth_keeping = 1024;
  if (slots_.size() > worth_keeping) *this = {};
  slots_.clear();
  newest_set_.clear();
  sets_.clear();
  count_ = 0;
}

std::size_t DeadEnds::find(Fingerprint position) const {
  for (std::size_t at = position.low;; ++at) {
    at &= slots_.size() - 1;
    const Slot& slot = slots_[at];
    if (slot.is_free() || (slot.low == position.low && slot.high == (position.high | 1))) return at;
  }
}

void DeadEnds::grow(bool with_sets) {
  const BigVector<Slot> old_slots(slots_.empty() ? BigVector<Slot>() : std::move(slots_));
  const BigVector<std::uint64_t> old_sets = std::move(newest_set_);
  slots_.assign(std::max<std::size_t>(32, 2 * old_slots.size()), {});
  newest_set_.assign(with_sets ? slots_.size() : 0, 0);
  for (std::size_t i = 0; i < old_slots.size(); ++i) {
    if (old_slots[i].is_free()) continue;
    const std::size_t at = find({old_slots[i].low, old_slots[i].high});
    slots_[at] = old_slots[i];
    if (with_sets) newest_set_[at] = old_sets[i];
  }
}

void DeadEnds::add(Fingerprint position, PendingSet used) {
  if (4 * (count_ + 1) > 3 * slots_.size()) grow(!used.empty());
  const std::size_t at = find(position);
  if (slots_[at].is_free()) ++count_;
  slots_[at] = {position.high | 1, position.low};
  if (used.empty()) return;
  for (std::uint64_t* link = &newest_set_[at]; *link != 0;) {
    std::uint64_t* entry = &sets_[*link - 1];
    if (is_subset(used.data(), entry + 1, used.size())) {
      *link = *entry;
    } else {
      link = entry;
    }
  }
  sets_.push_back(newest_set_[at]);
  newest_set_[at] = sets_.size();
  sets_.insert(sets_.end(), used.begin(), used.end());
}

bool DeadEnds::covers(Fingerprint position, PendingSet used) const {
  if (count_ == 0) return false;
  const std::size_t at = find(position);
  if (slots_[at].is_free()) return false;
  if (used.empty()) return true;
  for (std::uint64_t link = newest_set_[at]; link != 0; link = sets_[link - 1]) {
    if (is_subset(&sets_[link], used.data(), used.size())) return true;
  }
  return false;
}

std::size_t DeadEnds::bytes() const {
  const std::size_t table = slots_.size() * sizeof(Slot) + newest_set_.size() * 8;
  const bool grows_soon = 8 * count_ > 5 * slots_.size();
  return (grows_soon ? 3 : 1) * table + 2 * sets_.size() * 8;
}

}  // namespace jostle

#include "engines/fibers/weaken/order_sites.hpp"

#include <algorithm>
#include <array>

namespace jostle {
namespace {

/// A function that is given one order may still name another for this operation.
bool names_an_order(const std::string& source) {
  return std::ranges::any_of(
      std::array{"relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"},
      [&](const std::string& name) {
        return source.find("memory_order_" + name) != source.npos ||
               source.find("memory_order::" + name) != source.npos;
      });
}

/// Where the order is written, or null if that function is not among those that were inlined.
const Symbols::Position* position_of_order(const OrderTable::Operation& operation,
                                           Symbols& symbols) {
  const std::uintptr_t return_address = operation.return_address();
  const std::vector<Symbols::Position>& all = symbols.positions_at(return_address);
  auto at = std::ranges::find_if_not(all, is_in_a_wrapper, &Symbols::Position::place);
  if (at == all.end() || at->place.line == 0) return nullptr;
  const auto can_go_on = [&] {
    return at + 1 != all.end() && is_subjects_own(at[1].place) == is_subjects_own(at->place);
  };
  const std::vector<bool> is_given =
      symbols.is_given_order(return_address, operation.written().order);
  while (can_go_on() && is_given[static_cast<std::size_t>(at - all.begin())] &&
         !names_an_order(symbols.source_at(at->place)))
    ++at;
  return &*at;
}

}  // namespace

void OrderSites::assign(const Assignment& assignment) {
  assigned_ = assignment;
  OrderTable::Changes changes;
  for (std::size_t i = 0; i < assignment.size(); ++i) {
    if (assignment[i] == sites_[i].strength()) continue;
    for (const OrderTable::Key key : sites_[i].keys) changes[key] = orders_of(assignment[i]);
  }
  table_.set(std::move(changes));
  table_.forget(UINT8_MAX);
}

bool OrderSites::update() {
  std::vector<OrderSite> found;
  for (const OrderTable::Operation& operation : table_.operations()) {
    const Symbols::Position* own = position_of_order(operation, symbols_);
    if (own == nullptr) {
      unplaced_.insert(operation.key);
      continue;
    }
    found.push_back({*own,
                     operation.kind,
                     operation.written(),
                     is_subjects_own(own->place),
                     {operation.key},
                     operation.seen});
  }
  // Sites are tried in the order of the source, so that the advice does not depend on the build.
  std::ranges::sort(found, {}, &OrderSite::position);
  for (OrderSite& site : sites_) site.seen = 0;
  bool has_new_copies = false;
  for (const OrderSite& copy : found) {
    auto site = std::ranges::find_if(sites_, [&](const OrderSite& each) {
      return each.position == copy.position && each.kind == copy.kind &&
             each.written == copy.written;
    });
    if (site == sites_.end()) site = sites_.insert(site, copy);
    const auto index = static_cast<std::size_t>(site - sites_.begin());
    has_new_copies |= site->keys.insert(*copy.keys.begin()).second && index < assigned_.size() &&
                      assigned_[index] != site->strength();
    site->seen |= copy.seen;
    site->ever_seen |= copy.seen;
  }
  return has_new_copies;
}

}  // namespace jostle

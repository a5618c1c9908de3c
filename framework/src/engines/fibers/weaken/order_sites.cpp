#include "engines/fibers/weaken/order_sites.hpp"

#include <algorithm>

namespace jostle {
namespace {

bool contains_any(std::string_view text, std::initializer_list<std::string_view> parts) {
  return std::ranges::any_of(parts, [&](auto part) { return text.find(part) != text.npos; });
}

/// The standard library's atomics, and the wrappers of others, take the order from their caller.
bool passes_order_on(const Place& place, Symbols& symbols) {
  if (is_in_a_wrapper(place)) return true;
  const std::string source = symbols.source_at(place);
  return contains_any(source, {"order)", "success,"}) &&
         !contains_any(source, {"relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"});
}

}  // namespace

void OrderSites::assign(const Assignment& assignment, bool watches_risks) {
  assigned_ = assignment;
  OrderTable::Changes changes;
  for (std::size_t i = 0; i < assignment.size(); ++i) {
    if (assignment[i] == sites_[i].strength()) continue;
    for (const OrderTable::Key key : sites_[i].keys) changes[key] = orders_of(assignment[i]);
  }
  table_.set(std::move(changes), watches_risks);
  table_.forget(UINT8_MAX);
}

bool OrderSites::update() {
  std::vector<OrderSite> found;
  for (const OrderTable::Operation& operation : table_.operations()) {
    const std::vector<Symbols::Position>& positions =
        symbols_.positions_at(operation.return_address());
    const auto own = std::ranges::find_if(positions, [&](const Symbols::Position& position) {
      return !passes_order_on(position.place, symbols_);
    });
    if (own == positions.end()) {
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

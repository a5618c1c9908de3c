#pragma once

#include <set>

#include "engines/common/symbols.hpp"
#include "engines/fibers/primitives/order_table.hpp"
#include "engines/fibers/weaken/strength.hpp"

namespace jostle {

/// An atomic operation of the source, with all the copies that the compiler made of it.
struct OrderSite {
  Symbols::Position position;
  AtomicKind kind;
  MemoryOrders written;
  /// False within the standard library, which its user cannot change.
  bool is_subjects_own = false;
  std::set<OrderTable::Key> keys = {};
  /// The bits of OrderTable::Seen since the latest update, and of all time.
  std::uint8_t seen = 0;
  std::uint8_t ever_seen = 0;

  Strength strength() const { return strength_of(kind, written); }
  /// It has run in calls, but never beside another thread, so no order of it could fail.
  bool is_untried() const {
    return (ever_seen & (OrderTable::in_lone_call | OrderTable::beside_others)) ==
           OrderTable::in_lone_call;
  }
};

/// A strength for each site. The sites past its end are as they were written.
using Assignment = std::vector<Strength>;

/// The sites that have run, numbered as they became known.
class OrderSites {
 public:
  OrderTable& table() { return table_; }

  const std::vector<OrderSite>& all() const { return sites_; }
  /// How many operations have no line: they lack debug information, or were not inlined.
  std::size_t unplaced() const { return unplaced_.size(); }
  /// Holds for the processes that are started from now on.
  void assign(const Assignment& assignment);
  /// Takes in what has run since `assign`. True if there was a new copy of a changed site.
  bool update();
  std::string source_at(const Place& place) { return symbols_.source_at(place); }

 private:
  OrderTable table_;
  Symbols symbols_;
  std::vector<OrderSite> sites_;
  std::set<OrderTable::Key> unplaced_;
  Assignment assigned_;
};

}  // namespace jostle

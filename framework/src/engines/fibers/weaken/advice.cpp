#include "engines/fibers/weaken/advice.hpp"

#include "engines/fibers/memory/atomic.hpp"

namespace jostle {
namespace {

std::string failure_name(const OrderSite& site, MemoryOrders orders) {
  return site.kind == AtomicKind::cas ? name_of(orders.on_failure) : "";
}

}  // namespace

OrderAdvice advice_for(const OrderSite& site, Strength strength, std::uint8_t seen) {
  constexpr std::array operations{"load", "store", "update", "cas", "fence"};
  const MemoryOrders orders = strength == site.strength() ? site.written : orders_of(strength);
  const auto loses = [&](Strength part) { return (site.strength() & ~strength & part) != 0; };
  const Strength orders_reads = site.kind == AtomicKind::fence ? gives::all : gives::acquire;
  return {.place = site.position.place,
          .column = site.position.column,
          .source = {},
          .operation = operations.at(static_cast<std::size_t>(site.kind)),
          .order = name_of(site.written.order),
          .failure_order = failure_name(site, site.written),
          .weakest = name_of(orders.order),
          .weakest_failure = failure_name(site, orders),
          .basis = site.is_untried() ? order_basis::untried : order_basis::not_refuted,
          .load_buffering = ((seen & OrderTable::unordered_read) != 0 && loses(orders_reads)) ||
                            ((seen & OrderTable::unordered_write) != 0 && loses(gives::release)),
          .mixes_seq_cst = (seen & OrderTable::mixed_write) != 0 && loses(gives::seq_cst)};
}

RefutedOrder refuted_order(const OrderSite& site, Strength strength, const Finding& fault) {
  const MemoryOrders orders = orders_of(strength);
  return {name_of(orders.order), failure_name(site, orders), fault.kind, fault.witness.reason,
          fault.replay};
}

}  // namespace jostle

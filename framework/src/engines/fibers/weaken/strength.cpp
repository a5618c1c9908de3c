#include "engines/fibers/weaken/strength.hpp"

#include <algorithm>
#include <set>

#include "engines/fibers/memory/atomic.hpp"

namespace jostle {

Strength strength_of(AtomicKind kind, MemoryOrders orders) {
  Strength strength = 0;
  if (kind != AtomicKind::store && acquires(orders.order)) strength |= gives::acquire;
  if (kind != AtomicKind::load && releases(orders.order)) strength |= gives::release;
  if (orders.order == std::memory_order_seq_cst) strength |= gives::seq_cst;
  if (kind != AtomicKind::cas) return strength;
  if (acquires(orders.on_failure)) strength |= gives::acquire_on_failure;
  if (orders.on_failure == std::memory_order_seq_cst) strength |= gives::seq_cst_on_failure;
  return strength;
}

MemoryOrders orders_of(Strength strength) {
  constexpr std::array lesser{std::memory_order_relaxed, std::memory_order_acquire,
                              std::memory_order_release, std::memory_order_acq_rel};
  const auto has = [&](Strength part) { return is_within(part, strength); };
  return {has(gives::seq_cst) ? std::memory_order_seq_cst : lesser.at(strength & 3U),
          has(gives::seq_cst_on_failure) ? std::memory_order_seq_cst
                                         : lesser.at(has(gives::acquire_on_failure) ? 1 : 0)};
}

std::vector<Strength> next_weaker(Strength strength, Strength floor) {
  std::set<Strength> weaker;
  for (const Strength step : weakening_steps)
    weaker.insert(static_cast<Strength>((strength & ~step) | floor));
  weaker.erase(strength);
  std::vector<Strength> next;
  for (const Strength each : weaker) {
    if (std::ranges::count_if(weaker, [&](Strength other) { return is_within(each, other); }) == 1)
      next.push_back(each);
  }
  return next;
}

}  // namespace jostle

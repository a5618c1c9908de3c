#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "engines/fibers/watchers/call_log.hpp"
#include "support/random.hpp"

namespace jostle {

/// Legal orders of earlier rounds of the same plan. One that gave the same responses, and keeps
/// this round's real time, shows this round linearizable with no search.
class OrderMemo {
 public:
  /// `plan` is any number that differs from plan to plan.
  bool explains(const CallLog& calls, std::uint64_t plan) const {
    const std::uint64_t key = mix(calls.responses_hash() + plan);
    const Bucket& bucket = buckets_[key % buckets_.size()];
    if (bucket.key != key) return false;
    const auto keeps_real_time = [&](const Order& order) {
      Time latest = 0;
      Time least_slack = 0;
      // To the end, since the branch of an early exit would be mispredicted.
      for (const std::uint8_t slot : std::span(order).first(bucket.calls)) {
        const Record& record = calls.in_slot(slot).record;
        latest = std::max(latest, record.invoked);
        least_slack = std::min(least_slack, record.returned - latest);
      }
      return least_slack == 0;
    };
    return std::any_of(bucket.orders.begin(),
                       bucket.orders.begin() + std::min(bucket.added, most_orders),
                       keeps_real_time);
  }

  /// For a finished round in which each record is one call.
  void remember(const CallLog& calls, std::uint64_t plan, std::span<const std::uint32_t> order) {
    const auto is_far = [&](const LoggedCall& call) { return calls.slot_of(call) > UINT8_MAX; };
    if (order.size() > most_calls || std::ranges::any_of(calls.all(), is_far)) return;
    const std::uint64_t key = mix(calls.responses_hash() + plan);
    Bucket& bucket = buckets_[key % buckets_.size()];
    if (std::exchange(bucket.key, key) != key) bucket.added = 0;
    bucket.calls = order.size();
    Order& kept = bucket.orders[bucket.added++ % most_orders];
    for (std::size_t i = 0; i < order.size(); ++i)
      kept[i] = static_cast<std::uint8_t>(calls.slot_of(calls.all()[order[i]]));
  }

 private:
  /// Longer rounds seldom have the same responses twice, and more orders take longer than a search.
  static constexpr std::size_t most_calls = 48;
  static constexpr std::size_t most_orders = 8;

  /// The slots of its calls.
  using Order = std::array<std::uint8_t, most_calls>;

  struct Bucket {
    std::uint64_t key = 0;
    std::size_t calls = 0;
    std::size_t added = 0;
    std::array<Order, most_orders> orders{};
  };

  std::array<Bucket, 512> buckets_;
};

}  // namespace jostle

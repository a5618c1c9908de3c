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
      for (const Member member : std::span(order).first(bucket.calls)) {
        const Record& record = calls.at(member.thread, member.call).record;
        latest = std::max(latest, record.invoked);
        if (record.returned < latest) return false;
      }
      return true;
    };
    return std::any_of(bucket.orders.begin(),
                       bucket.orders.begin() + std::min(bucket.added, most_orders),
                       keeps_real_time);
  }

  /// For a finished round in which each record is one call.
  void remember(const CallLog& calls, std::uint64_t plan, std::span<const std::uint32_t> order) {
    if (order.size() > most_calls || calls.threads() > most_calls) return;
    const std::uint64_t key = mix(calls.responses_hash() + plan);
    Bucket& bucket = buckets_[key % buckets_.size()];
    if (std::exchange(bucket.key, key) != key) bucket.added = 0;
    bucket.calls = order.size();
    Order& kept = bucket.orders[bucket.added++ % most_orders];
    for (std::size_t i = 0; i < order.size(); ++i) {
      const LoggedCall& call = calls.all()[order[i]];
      kept[i] = {static_cast<std::uint8_t>(call.thread), static_cast<std::uint8_t>(call.number)};
    }
  }

 private:
  static constexpr std::size_t most_calls = 48;
  static constexpr std::size_t most_orders = 8;

  struct Member {
    std::uint8_t thread;
    std::uint8_t call;
  };
  using Order = std::array<Member, most_calls>;
  struct Bucket {
    std::uint64_t key = 0;
    std::size_t calls = 0;
    std::size_t added = 0;
    std::array<Order, most_orders> orders{};
  };

  std::array<Bucket, 512> buckets_;
};

}  // namespace jostle

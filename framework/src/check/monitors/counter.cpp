#include "check/monitors/monitor.hpp"
#include "support/sort.hpp"

namespace jostle {

// The responses force the order. Pending incs fill its gaps, the earliest first.
Decision monitor_counter(const Part& part, bool wants_order) {
  constexpr std::string_view method = "counter monitor";
  const std::span<const Call> calls = part.calls;
  const auto count = std::ssize(calls);
  const Indices finished =
      indices_where(calls.size(), [&](std::uint32_t i) { return !calls[i].pending(); });
  const Indices spare = indices_where(
      calls.size(), [&](std::uint32_t i) { return calls[i].pending() && calls[i].op == Op::inc; });
  const Indices by_number = sorted_order(finished.size(), [&](std::uint32_t i) {
    const Call& call = calls[finished[i]];
    return 2 * std::clamp<std::int64_t>(call.response.bits(), -1, count) +
           (call.op == Op::inc ? 1 : 0);
  });
  Decision decision{Verdict::holds, method};
  auto next_spare = spare.begin();
  std::int64_t counter = 0;
  std::uint32_t latest = 0;
  const auto place = [&](std::uint32_t call) {
    latest = std::max(latest, call);
    if (calls[call].op == Op::inc) ++counter;
    if (wants_order) decision.order.push_back(call);
  };
  for (const std::uint32_t position : by_number) {
    const std::uint32_t call = finished[position];
    const std::int64_t number = calls[call].response.bits();
    while (counter < number && next_spare != spare.end()) place(*next_spare++);
    if (counter != number || part.precedes(call, latest))
      return {Verdict::violated, method, {}, {call, latest}};
    place(call);
  }
  return decision;
}

}  // namespace jostle

#include "check/monitors/monitor.hpp"
#include "check/parts/groups.hpp"

namespace jostle {
namespace {

constexpr std::string_view register_method = "register monitor";

/// A write and the reads of its value, which stand together in any legal order.
struct Cluster {
  std::uint32_t group;
  std::uint32_t write;
  /// The call that ends first, and the one that starts last.
  std::uint32_t first_to_end;
  std::uint32_t last_to_start;
};

}  // namespace

// Gibbons and Korach's zones: clusters that must last for a while go in the order of their start,
// and each of the others fits into a single instant.
std::optional<Decision> monitor_register(const Part& part, const Model& model, bool wants_order) {
  const std::span<const Call> calls = part.calls;
  const std::span<const Span> spans = part.spans;
  if (std::ranges::count(calls, Op::cas, &Call::op) > 0) return std::nullopt;
  const auto violated = [](Indices suspects) {
    return Decision{Verdict::violated, register_method, {}, std::move(suspects)};
  };
  const Groups values(calls.size(), [&](std::uint32_t i) { return element_of(calls[i]).bits(); });
  Decision decision{Verdict::holds, register_method};
  std::optional<std::uint32_t> latest;
  BigVector<Cluster> clusters;
  for (std::uint32_t group = 0; group < values.size(); ++group) {
    values.prefetch_after(group, calls, spans);
    const std::span<const std::uint32_t> members = values[group];
    const Value value = element_of(calls[members[0]]);
    if (value.is_none()) continue;
    Cluster cluster{group, Span::open, members[0], members.back()};
    for (const std::uint32_t call : members) {
      if (spans[call].last < spans[cluster.first_to_end].last) cluster.first_to_end = call;
      if (calls[call].op != Op::write) continue;
      if (cluster.write != Span::open || value == model.initial) return std::nullopt;
      cluster.write = call;
    }
    if (value == model.initial) {
      latest = members.back();
      if (wants_order) decision.order = values.copy(group);
    } else if (cluster.write == Span::open || part.precedes(cluster.first_to_end, cluster.write)) {
      return violated({cluster.first_to_end});
    } else if (!calls[cluster.first_to_end].pending()) {
      clusters.push_back(cluster);
    }
  }
  const Indices in_order = sorted_order(clusters.size(), [&](std::uint32_t i) {
    const std::int64_t ends = spans[clusters[i].first_to_end].last;
    const std::int64_t starts = spans[clusters[i].last_to_start].first;
    return ends < starts ? 2 * ends + 1 : 2 * starts;
  });
  for (const std::uint32_t position : in_order) {
    const Cluster& cluster = clusters[position];
    if (latest && part.precedes(cluster.first_to_end, *latest))
      return violated({cluster.first_to_end, *latest});
    latest = std::max(latest.value_or(0), cluster.last_to_start);
    if (!wants_order) continue;
    decision.order.push_back(cluster.write);
    std::ranges::remove_copy(values[cluster.group], std::back_inserter(decision.order),
                             cluster.write);
  }
  return decision;
}

}  // namespace jostle

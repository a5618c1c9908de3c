#include "check/decide/lock_balance.hpp"

#include <fmt/format.h>

#include <map>

#include "support/text.hpp"

namespace jostle {
namespace {

/// Acquires first, then releases.
struct LockCounts {
  std::array<std::uint64_t, 2> finished{};
  std::array<std::uint64_t, 2> pending{};
  /// It does not start free.
  bool is_given = false;
};

bool is_counted(const Call& call) {
  return (call.op == Op::acquire || call.op == Op::release) && !observes(call);
}

Indices surplus_calls(std::span<const Call> calls, std::uint32_t object, Op op) {
  std::map<std::uint32_t, std::pair<std::int64_t, std::uint32_t>> threads;
  for (std::uint32_t i = 0; i < calls.size(); ++i) {
    if (calls[i].object != object || !is_counted(calls[i]) || calls[i].pending()) continue;
    auto& [surplus, last] = threads[calls[i].thread];
    surplus += calls[i].op == op ? 1 : -1;
    if (calls[i].op == op) last = i;
  }
  Indices found;
  for (const auto& [thread, own] : threads) {
    if (own.first > 0) found.push_back(own.second);
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace

std::optional<Imbalance> lock_imbalance(std::span<const Call> calls, const Models& models) {
  if (std::ranges::none_of(models,
                           [](const auto& model) { return model->family == Family::mutex; }))
    return std::nullopt;
  std::map<std::uint32_t, LockCounts> locks;
  for (const Call& call : calls) {
    if (!is_counted(call)) continue;
    LockCounts& counts = locks[call.object];
    ++(call.pending() ? counts.pending : counts.finished)[call.op == Op::release ? 1 : 0];
    counts.is_given |= call.given;
  }
  for (const auto& [object, counts] : locks) {
    if (counts.is_given) continue;
    const std::uint64_t acquires = counts.finished[0] + counts.pending[0];
    const std::uint64_t releases = counts.finished[1] + counts.pending[1];
    if (counts.finished[0] > releases + 1) {
      return Imbalance{surplus_calls(calls, object, Op::acquire),
                       fmt::format("The mutex is acquired {} times, but has at most {}.",
                                   counts.finished[0], counted(releases, "release"))};
    }
    if (counts.finished[1] > acquires) {
      return Imbalance{
          surplus_calls(calls, object, Op::release),
          fmt::format("The mutex has {}, but at most {}.", counted(counts.finished[1], "release"),
                      counted(acquires, "acquire"))};
    }
  }
  return std::nullopt;
}

}  // namespace jostle

#include "engines/fibers/verify/call_orders.hpp"

#include "support/random.hpp"

namespace jostle {

std::uint64_t CallOrders::load(const ExecutionGraph& graph, std::span<const Id> interleaving,
                               std::span<const std::vector<Span>> calls) {
  calls_ = calls;
  if (clocks_.size() < graph.size()) clocks_.resize(graph.size());
  for (const Id id : interleaving) {
    ExecutionGraph::Clock clock{};
    clock[graph[id].thread] = graph[id].number;
    graph.for_each_predecessor(id, [&](Id earlier) { graph.join(clock, clocks_[earlier]); });
    clocks_[id] = clock;
  }
  std::uint64_t hash = 0;
  needs_.resize(calls.size());
  for (std::size_t thread = 0; thread < calls.size(); ++thread) {
    needs_[thread].clear();
    for (const Span call : calls[thread]) {
      if (call.last == ExecutionGraph::none) continue;
      ExecutionGraph::Clock& need = needs_[thread].emplace_back();
      for (std::size_t other = 0; other < calls.size(); ++other) {
        need[other] = static_cast<std::int32_t>(std::ranges::count_if(calls[other], [&](Span each) {
          return graph[each.first].number <= clocks_[call.last][other];
        }));
        hash = hash * 31 + static_cast<std::uint64_t>(need[other]);
      }
      hash = mix(hash);
    }
  }
  return hash;
}

void CallOrders::for_each(const Visit& visit) {
  stamps_.resize(calls_.size());
  for (std::size_t thread = 0; thread < calls_.size(); ++thread)
    stamps_[thread].assign(calls_[thread].size(), {});
  invoked_.assign(calls_.size(), 0);
  goals_.clear();
  extend(1, visit);
}

bool CallOrders::may_return(std::size_t thread) const {
  const std::size_t count = invoked_[thread];
  if (count == 0 || count > needs_[thread].size() || stamps_[thread][count - 1].returned != 0)
    return false;
  for (std::size_t other = 0; other < calls_.size(); ++other) {
    if (std::cmp_less(invoked_[other], needs_[thread][count - 1][other])) return false;
  }
  return true;
}

void CallOrders::extend(std::uint32_t time, const Visit& visit) {
  for (std::size_t thread = 0; thread < calls_.size(); ++thread) {
    if (!may_return(thread)) continue;
    Stamps& stamps = stamps_[thread][invoked_[thread] - 1];
    stamps.returned = time;
    goals_.push_back(calls_[thread][invoked_[thread] - 1].last);
    extend(time + 1, visit);
    goals_.pop_back();
    stamps.returned = 0;
    return;
  }
  bool is_whole = true;
  for (std::size_t thread = 0; thread < calls_.size(); ++thread) {
    const std::size_t next = invoked_[thread];
    if (next == calls_[thread].size()) continue;
    is_whole = false;
    if (next > 0 && stamps_[thread][next - 1].returned == 0) continue;
    stamps_[thread][invoked_[thread]++].invoked = time;
    extend(time + 1, visit);
    --invoked_[thread];
  }
  if (is_whole) visit();
}

}  // namespace jostle

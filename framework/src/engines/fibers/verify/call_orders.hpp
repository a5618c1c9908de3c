#pragma once

#include <functional>
#include <vector>

#include "engines/fibers/memory/graph_builder.hpp"

namespace jostle {

/// The orders in real time that the calls of one sequentially consistent graph can have. Its
/// interleavings differ in that, so each must be judged. It is enough to try every order of the
/// invocations with each response as early as it can be.
class CallOrders {
 public:
  using Id = ExecutionGraph::Id;

  using Span = GraphBuilder::CallSpan;
  struct Stamps {
    std::uint32_t invoked = 0;
    /// 0 if it is pending.
    std::uint32_t returned = 0;
  };
  using Visit = std::function<void()>;

  /// For each thread, its calls. `interleaving` is any of the graph's. Gives a hash of what
  /// constrains their order.
  std::uint64_t load(const ExecutionGraph& graph, std::span<const Id> interleaving,
                     std::span<const std::vector<Span>> calls);
  void for_each(const Visit& visit);

  // While it visits.
  const Stamps& stamps(std::size_t thread, std::size_t call) const { return stamps_[thread][call]; }
  /// The last events of the calls, in the order of their responses.
  const std::vector<Id>& goals() const { return goals_; }

 private:
  void extend(std::uint32_t time, const Visit& visit);
  bool may_return(std::size_t thread) const;

  std::span<const std::vector<Span>> calls_;
  std::vector<ExecutionGraph::Clock> clocks_;
  /// For each call: how many of each thread's must have been invoked before it returns.
  std::vector<std::vector<ExecutionGraph::Clock>> needs_;
  std::vector<std::vector<Stamps>> stamps_;
  std::vector<std::size_t> invoked_;
  std::vector<Id> goals_;
};

}  // namespace jostle

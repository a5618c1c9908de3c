#include "engines/fibers/runtime/spin_watch.hpp"

#include "engines/common/unwinding.hpp"
#include "support/random.hpp"

namespace jostle {

void SpinWatch::reset() {
  for (Thread& thread : threads_) {
    thread.visits.clear();
    thread.locks = thread.locks_held = 0;
    thread.found = 0;
    thread.spins_from = ExecutionGraph::none;
  }
  has_stopped_one_ = is_inconclusive_ = false;
}

SpinWatch::Verdict SpinWatch::visit(std::uint32_t thread, const void* pc,
                                    const volatile void* address, ExecutionGraph::Id events,
                                    std::uint32_t unusual_choices) {
  constexpr std::ptrdiff_t most_iterations = 200;
  Thread& self = threads_[thread];
  const auto is_here = [&](const Visit& each) { return each.pc == pc && each.address == address; };
  const std::ptrdiff_t iterations = std::ranges::count_if(self.visits, is_here);
  std::uint64_t state = 0;
  // A retry after a failed CAS is seldom a spin.
  if (iterations > (self.found == 0 ? 0 : 1)) {
    state = mix(hash_of_caller(pc, contexts_.stack_top()) + static_cast<std::uint64_t>(self.locks) +
                mix(self.found)) |
            1;
    for (std::size_t i = self.visits.size(); i-- > 0;) {
      const Visit& earlier = self.visits[i];
      // It must not be stopped with a lock that its loop gives back.
      if (earlier.locks_held < self.locks_held) break;
      if (!is_here(earlier) || earlier.state != state) continue;
      self.spins_from = earlier.events;
      has_stopped_one_ = true;
      is_inconclusive_ |= earlier.unusual_choices != unusual_choices;
      return Verdict::repeats;
    }
  }
  self.visits.emplace_back() = {pc, address, state, events, unusual_choices, self.locks_held};
  is_inconclusive_ |= iterations == most_iterations;
  return iterations == most_iterations ? Verdict::counts : Verdict::goes_on;
}

bool SpinWatch::could_have_ended(const ExecutionGraph& graph) const {
  for (ExecutionGraph::Id id = 0; has_stopped_one_ && id < graph.size(); ++id) {
    if (graph[id].number == 0 || !graph[id].reads() || !is_spin(graph, id)) continue;
    const std::span<const ExecutionGraph::Id> writes = graph.location(graph[id].location).writes;
    for (const ExecutionGraph::Id later : writes.subspan(graph[graph[id].source].position + 1)) {
      if (!is_spin(graph, later)) return true;
    }
  }
  return is_inconclusive_;
}

}  // namespace jostle

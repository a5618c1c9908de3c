// Which execution graphs are allowed: by sequential consistency, or by RC11 as in Lahav and others,
// "Repairing sequential consistency in C/C++11". No read is ever added before its source, so
// program order and reads-from have no cycle.
#include <utility>
#include "engines/fibers/memory/execution_graph.hpp"

namespace jostle {

/// RC11's relation psc, which must have no cycle.
class ExecutionGraph::SeqCstOrder {
 public:
  explicit SeqCstOrder(const ExecutionGraph& graph)
      : graph_(graph), next_elsewhere_(graph.size(), none), last_elsewhere_(graph.size(), none) {
    for (Id id = 0; id < graph.size(); ++id) {
      const Event& event = graph[id];
      if (event.number == 0 || event.kind == Kind::marker) continue;
      if (event.order == std::memory_order_seq_cst) {
        members_.push_back(id);
      } else if (event.location != none && is_weaker(event)) {
        has_weaker_accesses_ = true;
      }
      find_neighbours(id);
    }
  }

  bool has_weaker_accesses() const { return has_weaker_accesses_; }

  bool has_cycle() {
    states_.assign(members_.size(), Visited::no);
    for (std::size_t i = members_.size(); i-- > 0;) {
      if (states_[i] == Visited::no && leads_to_cycle(i)) return true;
    }
    return false;
  }

 private:
  /// A step that takes or gives back a lock cannot be out of its order.
  bool is_weaker(const Event& access) const {
    return graph_.location(access.location).size != 0 ||
           access.order != std::memory_order_acq_rel || access.sides == neither;
  }

  void find_neighbours(Id id) {
    const Id location = graph_[id].location;
    for (Id at = graph_[id].previous; at != none; at = graph_[at].previous) {
      if (graph_[at].kind == Kind::marker) continue;
      const bool differs = location == none || graph_[at].location != location;
      if (last_elsewhere_[id] == none) last_elsewhere_[id] = differs ? at : last_elsewhere_[at];
      if (!differs || next_elsewhere_[at] != none) return;
      next_elsewhere_[at] = id;
    }
  }

  bool happens_before(Id a, Id b) const {
    return a != b && graph_[a].number != 0 &&
           graph_[b].before[graph_[a].thread] >= graph_[a].number;
  }

  /// RC11's scb.
  bool is_base_edge(Id a, Id b) const {
    const Event& first = graph_[a];
    const Event& second = graph_[b];
    if (first.thread == second.thread) return first.number < second.number;
    if (first.location != none && first.location == second.location && first.sides != neither &&
        second.sides != neither &&
        (happens_before(a, b) ||
         (second.writes() && graph_.rank_of(first) < graph_.rank_of(second))))
      return true;
    return next_elsewhere_[a] != none && last_elsewhere_[b] != none &&
           happens_before(next_elsewhere_[a], last_elsewhere_[b]);
  }

  /// Something after one fence comes before something before the other, in coherence order.
  bool are_fences_ordered(Id a, Id b) const {
    for (Id location = 0; location < graph_.locations_used_; ++location) {
      std::uint32_t lowest = UINT32_MAX;
      std::uint32_t highest = 0;
      for (const Id id : graph_.location(location).events) {
        if (graph_[id].sides == neither) continue;
        if (happens_before(a, id)) lowest = std::min(lowest, graph_.rank_of(graph_[id]));
        if (happens_before(id, b)) highest = std::max(highest, graph_.rank_of(graph_[id]));
      }
      if (lowest < highest) return true;
    }
    return happens_before(a, b);
  }

  bool is_edge(Id a, Id b) const {
    const bool from_fence = graph_[a].kind == Kind::fence;
    const bool to_fence = graph_[b].kind == Kind::fence;
    if (from_fence && to_fence) return are_fences_ordered(a, b);
    if (is_base_edge(a, b)) return true;
    for (Id via = 0; (from_fence || to_fence) && via < graph_.size(); ++via) {
      if (from_fence ? happens_before(a, via) && is_base_edge(via, b)
                     : happens_before(via, b) && is_base_edge(a, via))
        return true;
    }
    return false;
  }

  bool leads_to_cycle(std::size_t from) {
    states_[from] = Visited::open;
    for (std::size_t to = 0; to < members_.size(); ++to) {
      if (to == from || states_[to] == Visited::done || !is_edge(members_[from], members_[to]))
        continue;
      if (states_[to] == Visited::open || leads_to_cycle(to)) return true;
    }
    states_[from] = Visited::done;
    return false;
  }

  const ExecutionGraph& graph_;
  std::vector<Id> members_;
  /// For each event, its thread's nearest ones that are not on the same location.
  std::vector<Id> next_elsewhere_;
  std::vector<Id> last_elsewhere_;
  std::vector<Visited> states_;
  bool has_weaker_accesses_ = false;
};

std::uint32_t ExecutionGraph::oldest_visible(Id location, std::uint32_t thread) const {
  const Location& place = locations_[location];
  std::uint32_t oldest = 0;
  for (auto id = place.events.rbegin();
       id != place.events.rend() && oldest + 1 < place.writes.size(); ++id) {
    if (is_within(*id, last_[thread], &Event::before))
      oldest = std::max(oldest, rank_of(events_[*id]) / 2);
  }
  return oldest;
}

bool ExecutionGraph::sort_up_to(Id goal, std::vector<Id>& order) {
  bool is_acyclic = true;
  // No recursion, since a graph may be far deeper than a stack.
  for (to_sort_.assign(1, goal); is_acyclic && !to_sort_.empty();) {
    const Id id = to_sort_.back();
    if (visited_[id] != Visited::no) {
      if (std::exchange(visited_[id], Visited::done) == Visited::open) order.push_back(id);
      to_sort_.pop_back();
      continue;
    }
    visited_[id] = Visited::open;
    const auto first = std::ssize(to_sort_);
    for_each_predecessor(id, [&](Id earlier) {
      is_acyclic &= visited_[earlier] != Visited::open;
      if (visited_[earlier] == Visited::no) to_sort_.push_back(earlier);
    });
    std::reverse(to_sort_.begin() + first, to_sort_.end());
  }
  return is_acyclic;
}

bool ExecutionGraph::interleave(std::span<const Id> goals, std::vector<Id>& order) {
  visited_.assign(size_, Visited::no);
  order.clear();
  if (!std::ranges::all_of(goals, [&](Id goal) { return sort_up_to(goal, order); })) return false;
  for (Id id = 0; id < size_; ++id) {
    if (!sort_up_to(id, order)) return false;
  }
  return true;
}

bool ExecutionGraph::is_last_sequential() {
  visited_.assign(size_, Visited::no);
  sorted_.clear();
  // A new cycle of either kind would pass through it.
  return sort_up_to(size_ - 1, sorted_);
}

bool ExecutionGraph::allows_last() {
  if (seq_cst_events_ < 2 || is_last_sequential()) return true;
  SeqCstOrder order(*this);
  return order.has_weaker_accesses() && !order.has_cycle();
}

}  // namespace jostle

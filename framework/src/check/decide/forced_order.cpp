#include "check/decide/forced_order.hpp"

#include <deque>
#include <set>
#include <unordered_map>
#include <utility>

#include "check/parts/groups.hpp"

namespace jostle {
namespace {

/// Computes vector clocks along the edges known so far, in passes. An edge into a take or a report
/// of empty is used at once; one into a put, which lies behind, in the next pass.
class ForcedOrder {
 public:
  ForcedOrder(std::span<const Call> calls, const Models& models, std::uint32_t threads)
      : calls_(calls), threads_(threads), nodes_(calls.size()), clocks_(calls.size() * threads) {
    link_elements(models);
    link_threads();
  }

  Indices find_cycle(Instant deadline) {
    // What takes longer to derive is left to the search.
    constexpr int most_passes = 8;
    for (int pass = 0; pass < most_passes && now() < deadline; ++pass) {
      needs_pass_ = false;
      if (!run_pass()) return explain();
      if (!needs_pass_) break;
    }
    return {};
  }

 private:
  static constexpr std::uint32_t none = UINT32_MAX;
  enum Role : std::uint8_t { put, take, empty, other };

  struct Node {
    /// A put's take, or a take's put.
    std::uint32_t partner = none;
    /// In its thread.
    std::uint32_t previous = none;
    std::uint32_t next = none;
    /// Of each role: the latest call of its thread up to this one.
    std::array<std::uint32_t, other> latest{none, none, none};
    std::uint32_t newest_edge = none;
    std::uint32_t thread = 0;
    std::uint32_t object = 0;
    Role role = other;
  };
  /// One call precedes another.
  struct Pair {
    std::uint32_t from = none;
    std::uint32_t to = none;
  };
  struct Edge {
    Pair pair;
    /// What it follows from; nothing, for a put and its take.
    Pair premise;
    std::uint32_t older;
  };

  void link_elements(const Models& models) {
    Indices valued;
    for (std::uint32_t i = 0; i < calls_.size(); ++i) {
      const Call& call = calls_[i];
      const Model& model = *models[call.object];
      nodes_[i].thread = call.thread;
      nodes_[i].object = call.object;
      if (model.family != Family::queue || model.relaxation.disorder != Disorder::none) continue;
      has_pending_takes_ |= call.pending() && is_take(call.op);
      if (call.pending()) continue;
      if (call.response == Value::empty() && !is_excused(call, model)) nodes_[i].role = empty;
      if (!observes(call)) valued.push_back(i);
    }
    const Groups values(std::move(valued),
                        [&](std::uint32_t i) { return element_of(calls_[i]).bits(); });
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (values[i].size() > 2) continue;
      Pair element{values[i].front(), values[i].back()};
      if (!is_put(calls_[element.from].op)) std::swap(element.from, element.to);
      const bool is_taken = is_take(calls_[element.to].op) &&
                            nodes_[element.from].object == nodes_[element.to].object;
      if (!is_put(calls_[element.from].op) || (values[i].size() == 2 && !is_taken)) continue;
      nodes_[element.from].role = put;
      if (!is_taken) continue;
      nodes_[element.to].role = take;
      nodes_[element.to].partner = element.from;
      nodes_[element.from].partner = element.to;
      add_edge(element, {});
    }
  }

  void link_threads() {
    firsts_.assign(threads_, none);
    std::vector<std::uint32_t> lasts(threads_, none);
    for (std::uint32_t i = 0; i < nodes_.size(); ++i) {
      Node& node = nodes_[i];
      if (node.role == other) continue;
      node.previous = std::exchange(lasts[node.thread], i);
      (node.previous == none ? firsts_[node.thread] : nodes_[node.previous].next) = i;
      if (node.previous != none) node.latest = nodes_[node.previous].latest;
      node.latest.at(node.role) = i;
    }
  }

  void add_edge(Pair pair, Pair premise) {
    const auto number = static_cast<std::uint32_t>(edges_.size());
    edges_.push_back({pair, premise, std::exchange(nodes_[pair.to].newest_edge, number)});
  }

  /// For each thread, one more than the index of its latest call that is this one or precedes it.
  std::span<std::uint32_t> clock_of(std::uint32_t call) {
    return std::span(clocks_).subspan(std::size_t{call} * threads_, threads_);
  }
  bool precedes(Pair pair) { return pair.from < clock_of(pair.to)[nodes_[pair.from].thread]; }
  bool is_done(std::uint32_t call) const { return call < heads_[nodes_[call].thread]; }

  void join(Pair pair) {
    std::ranges::transform(clock_of(pair.from), clock_of(pair.to), clock_of(pair.to).begin(),
                           std::ranges::max);
  }

  /// The thread's latest call of a role that precedes this one, on the same object.
  std::uint32_t latest_before(std::uint32_t call, std::uint32_t thread, Role role) {
    constexpr int most_skipped = 8;
    std::uint32_t at =
        thread == nodes_[call].thread ? nodes_[call].previous : clock_of(call)[thread] - 1;
    for (int i = 0; i < most_skipped && at != none; ++i, at = nodes_[at].previous) {
      at = nodes_[at].latest.at(role);
      if (at == none || nodes_[at].object == nodes_[call].object) return at;
    }
    return none;
  }

  /// False if the threads wait for each other, or an element that stays is in the way.
  bool run_pass() {
    heads_ = firsts_;
    awaited_.assign(threads_, none);
    for (bool has_moved = true; has_moved && stays_.from == none;) {
      has_moved = false;
      for (std::uint32_t& head : heads_) {
        for (; head != none && can_finish(head); head = nodes_[head].next) has_moved = true;
      }
    }
    return std::ranges::count(heads_, none) == threads_;
  }

  bool awaits(std::uint32_t edge) {
    const Pair pair = edges_[edge].pair;
    if (is_done(pair.from)) {
      join(pair);
      return false;
    }
    awaited_[nodes_[pair.to].thread] = edge;
    return true;
  }

  bool can_finish(std::uint32_t call) {
    const Node& node = nodes_[call];
    if (node.previous != none) join({node.previous, call});
    clock_of(call)[node.thread] = call + 1;
    for (std::uint32_t edge = node.newest_edge; edge != none; edge = edges_[edge].older) {
      if (awaits(edge)) return false;
    }
    if (node.role == put) return true;
    // What was put before this call's element, or before this report of empty, has left.
    const std::uint32_t entry = node.role == take ? node.partner : call;
    for (std::uint32_t thread = 0; thread < threads_; ++thread) {
      const std::uint32_t earlier = latest_before(entry, thread, put);
      if (earlier == none) continue;
      const std::uint32_t exit = nodes_[earlier].partner;
      if (exit == none && !has_pending_takes_) {
        stays_ = {earlier, entry};
        return false;
      }
      if (exit == none || precedes({exit, call})) continue;
      add_edge({exit, call}, {earlier, entry});
      if (awaits(node.newest_edge)) return false;
    }
    if (node.role == take) order_put_of(call);
    return true;
  }

  /// An element came after those that left before it, and after earlier reports of empty.
  void order_put_of(std::uint32_t call) {
    for (std::uint32_t thread = 0; thread < threads_; ++thread) {
      for (const Role role : {take, empty}) {
        const std::uint32_t earlier = latest_before(call, thread, role);
        if (earlier == none) continue;
        const Pair pair{role == take ? nodes_[earlier].partner : earlier, nodes_[call].partner};
        if (precedes(pair)) continue;
        add_edge(pair, {earlier, call});
        needs_pass_ = true;
      }
    }
  }

  /// The edges of the threads that wait for each other in a circle.
  std::vector<std::uint32_t> cycle() const {
    auto thread = static_cast<std::size_t>(std::ranges::min_element(heads_) - heads_.begin());
    const auto follow = [&] { thread = nodes_[edges_[awaited_[thread]].pair.from].thread; };
    for (std::uint32_t i = 0; i < threads_; ++i) follow();
    std::vector<std::uint32_t> edges;
    for (; edges.empty() || awaited_[thread] != edges[0]; follow())
      edges.push_back(awaited_[thread]);
    return edges;
  }

  /// Adds the edges of a path that has the fewest, of those numbered below `end`.
  void add_path(Pair pair, std::size_t end, std::vector<std::uint32_t>& path) {
    // For each call that was reached, the edge by which its thread is left on the way to the end.
    std::unordered_map<std::uint32_t, std::uint32_t> leaves_by;
    std::deque<std::pair<std::uint32_t, std::uint32_t>> open{{pair.to, none}};
    for (; !open.empty(); open.pop_front()) {
      auto [call, way] = open.front();
      if (nodes_[call].thread == nodes_[pair.from].thread && call >= pair.from) {
        for (; way != none; way = leaves_by[edges_[way].pair.to]) path.push_back(way);
        return;
      }
      for (; call != none && precedes({pair.from, call}) && leaves_by.emplace(call, way).second;
           call = nodes_[call].previous) {
        for (std::uint32_t edge = nodes_[call].newest_edge; edge != none; edge = edges_[edge].older)
          if (edge < end) open.emplace_back(edges_[edge].pair.from, edge);
      }
    }
  }

  Indices explain() {
    constexpr std::size_t most_edges = 2000;
    std::set<std::uint32_t> calls;
    std::vector<std::uint32_t> open;
    if (stays_.from == none) {
      open = cycle();
    } else {
      calls = {stays_.from, stays_.to};
      add_path(stays_, edges_.size(), open);
    }
    for (std::set<std::uint32_t> seen; !open.empty() && seen.size() < most_edges;) {
      const std::uint32_t number = open.back();
      open.pop_back();
      if (!seen.insert(number).second) continue;
      const Edge& edge = edges_[number];
      calls.insert({edge.pair.from, edge.pair.to});
      if (edge.premise.from != none) add_path(edge.premise, number, open);
    }
    return {calls.begin(), calls.end()};
  }

  std::span<const Call> calls_;
  std::uint32_t threads_;
  BigVector<Node> nodes_;
  BigVector<Edge> edges_;
  Indices clocks_;
  /// By thread: its first call, its first that this pass has not finished, and what that waits for.
  std::vector<std::uint32_t> firsts_;
  std::vector<std::uint32_t> heads_;
  std::vector<std::uint32_t> awaited_;
  /// A put whose element never leaves, and a call that needs it gone.
  Pair stays_;
  bool has_pending_takes_ = false;
  bool needs_pass_ = false;
};

}  // namespace

Indices forced_order_cycle(std::span<const Call> calls, const Models& models, Instant deadline) {
  constexpr std::size_t most_clock_entries = std::size_t{1} << 26;
  const auto is_queue = [](const auto& model) { return model->family == Family::queue; };
  if (calls.empty() || std::ranges::none_of(models, is_queue)) return {};
  const std::uint32_t threads = std::ranges::max(calls, {}, &Call::thread).thread + 1;
  if (calls.size() * threads > most_clock_entries) return {};
  return ForcedOrder(calls, models, threads).find_cycle(deadline);
}

}  // namespace jostle

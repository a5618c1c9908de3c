#include "engines/fibers/memory/execution_graph.hpp"

#include <doctest/doctest.h>

namespace jostle::testing {
namespace {

using enum std::memory_order;

/// Two locations that start at 0. `is_allowed` says whether RC11 allows every event so far.
struct Graph {
  using Id = ExecutionGraph::Id;
  using Kind = ExecutionGraph::Kind;

  Graph() {
    graph.clear();
    x = graph.add_location(0x10, 4, ExecutionGraph::Serial::no, 0);
    y = graph.add_location(0x20, 4, ExecutionGraph::Serial::no, 0);
  }

  Id first_of(Id location) const { return graph.location(location).writes[0]; }
  Id add(const ExecutionGraph::Label& label) {
    if (label.location != ExecutionGraph::none)
      is_allowed &=
          graph[label.source].position >= graph.oldest_visible(label.location, label.thread);
    const Id id = graph.add(label);
    is_allowed = is_allowed && graph.allows_last();
    return id;
  }
  Id write(std::uint32_t thread, Id location, std::memory_order order) {
    return add({Kind::write, thread, order, location, graph.latest_write(location), 1});
  }
  Id read(std::uint32_t thread, Id source, std::memory_order order, Kind kind = Kind::read) {
    return add({kind, thread, order, graph[source].location, source, graph[source].value});
  }
  void fence(std::uint32_t thread, std::memory_order order) { add({Kind::fence, thread, order}); }
  bool is_sequential() {
    std::vector<Id> order;
    return graph.interleave(std::array{graph.last_of(0), graph.last_of(1)}, order);
  }

  ExecutionGraph graph;
  Id x = 0;
  Id y = 0;
  bool is_allowed = true;
};

TEST_CASE("a flag hides the old data only from a release to an acquire") {
  const auto may_be_stale = [](std::memory_order store, std::memory_order load, bool has_fences) {
    Graph run;
    run.write(0, run.x, relaxed);
    if (has_fences) run.fence(0, release);
    run.read(1, run.write(0, run.y, store), load);
    if (has_fences) run.fence(1, acquire);
    run.read(1, run.first_of(run.x), relaxed);
    return run.is_allowed;
  };
  CHECK(may_be_stale(relaxed, acquire, false));
  CHECK(may_be_stale(release, relaxed, false));
  CHECK_FALSE(may_be_stale(release, acquire, false));
  CHECK_FALSE(may_be_stale(relaxed, relaxed, true));
}

TEST_CASE("an update continues a release sequence, and a store does not") {
  for (const Graph::Kind kind : {Graph::Kind::update, Graph::Kind::write}) {
    Graph run;
    run.write(0, run.x, relaxed);
    run.read(1, run.read(2, run.write(0, run.y, release), relaxed, kind), acquire);
    CHECK(run.graph.oldest_visible(run.x, 1) == (kind == Graph::Kind::update ? 1 : 0));
  }
}

TEST_CASE("store buffering is never sequential, and only seq_cst forbids it") {
  const auto is_allowed = [](std::memory_order store, std::memory_order load, bool has_fences) {
    Graph run;
    run.write(0, run.x, store), run.write(1, run.y, store);
    if (has_fences) run.fence(0, seq_cst), run.fence(1, seq_cst);
    run.read(0, run.first_of(run.y), load);
    CHECK(run.is_sequential());
    run.read(1, run.first_of(run.x), load);
    CHECK_FALSE(run.is_sequential());
    return run.is_allowed;
  };
  CHECK(is_allowed(release, acquire, false));
  CHECK(is_allowed(seq_cst, acquire, false));
  CHECK_FALSE(is_allowed(seq_cst, seq_cst, false));
  CHECK_FALSE(is_allowed(relaxed, relaxed, true));
}

TEST_CASE("two readers may disagree on the order of two stores, but not under seq_cst") {
  for (const std::memory_order load : {acquire, seq_cst}) {
    Graph run;
    run.read(2, run.write(0, run.x, seq_cst), load), run.read(2, run.first_of(run.y), load);
    run.read(3, run.write(1, run.y, seq_cst), load), run.read(3, run.first_of(run.x), load);
    CHECK(run.is_allowed == (load == acquire));
  }
}

TEST_CASE_FIXTURE(Graph, "a thread never reads back in modification order") {
  const Id older = write(0, x, relaxed);
  read(1, write(0, x, relaxed), relaxed);
  CHECK(is_allowed);
  CHECK(graph.is_cause(older, 1));
  read(1, older, relaxed);
  CHECK_FALSE(is_allowed);
}

TEST_CASE_FIXTURE(Graph, "a store may go before a later one, and removing it undoes that") {
  const Id later = write(0, x, relaxed);
  const Id earlier = add({Kind::update, 1, relaxed, x, first_of(x), 2});
  CHECK(graph.location(x).writes == std::vector{first_of(x), earlier, later});
  CHECK(graph.is_taken(first_of(x)));
  graph.remove_last();
  CHECK(graph.location(x).writes == std::vector{first_of(x), later});
  CHECK(graph[later].position == 1);
  CHECK(graph.count_of(1) == 0);
  CHECK_FALSE(graph.is_taken(first_of(x)));
}

}  // namespace
}  // namespace jostle::testing

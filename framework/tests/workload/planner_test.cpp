#include "workload/planner.hpp"

#include <doctest/doctest.h>

#include <jostle/jostle.hpp>
#include <set>

namespace jostle::testing {
namespace {

struct Stub {};
void put(Stub& /*stub*/, int /*item*/) {}
int take(Stub& /*stub*/) { return 0; }

/// Plays the plan on a count of elements, in a random order. False if it gets stuck.
bool can_finish(const Plan& plan, const Subject& subject, Random& random) {
  std::vector<std::size_t> next(plan.threads.size());
  for (std::size_t size = 0;;) {
    std::vector<std::size_t> ready;
    std::size_t at_barrier = 0;
    std::size_t done = 0;
    for (std::size_t thread = 0; thread < next.size(); ++thread) {
      if (next[thread] == plan.threads[thread].size()) {
        ++done;
      } else if (const Action& action = plan.threads[thread][next[thread]];
                 action.kind == Action::Kind::barrier) {
        ++at_barrier;
      } else if (const Op op = subject.methods()[action.method].op;
                 !(op == Op::take_wait && size == 0) &&
                 !(op == Op::put_wait && size == plan.capacity)) {
        ready.push_back(thread);
      }
    }
    if (at_barrier == next.size()) {
      for (std::size_t& each : next) ++each;
      continue;
    }
    if (ready.empty()) return done == next.size();
    const std::size_t thread = random.pick(ready);
    const Action& action = plan.threads[thread][next[thread]++];
    size = is_put(subject.methods()[action.method].op) ? std::min(size + 1, plan.capacity)
                                                       : size - std::min(size, action.most_calls());
  }
}

}  // namespace

TEST_CASE("plans keep to the roles, have distinct values, fit their bound, and can always finish") {
  for (std::uint64_t seed = 0; seed < 3000; ++seed) {
    Random random(seed);
    Queue<Stub> builder("stub");
    builder.capacity(1, 2, 5);
    const std::uint32_t adds = random.between(1, 3);
    const std::uint32_t removes = random.between(1, 3);
    if ((adds & 1) != 0) builder.enq(put);
    if ((adds & 2) != 0) builder.enq_wait(put);
    if ((removes & 1) != 0) builder.deq(take);
    if ((removes & 2) != 0) builder.deq_wait(take);
    if (random.one_in(3)) builder.single_producer();
    if (random.one_in(3)) builder.single_consumer();
    const Subject subject(builder.description());
    const Shape shape{std::clamp<std::size_t>(random.between(1, 5), subject.fewest_threads(),
                                              subject.most_threads()),
                      random.between(1, random.one_in(8) ? 600 : 12)};
    Planner planner(subject);
    Plan plan;
    Plan again;
    planner.plan(shape, Random(seed), plan);
    planner.plan(shape, Random(seed), again);
    INFO("seed ", seed);
    REQUIRE(plan == again);
    REQUIRE(plan.round().calls <= planner.most_calls(shape));
    std::set<std::uint32_t> values{0};
    for (std::size_t thread = 0; thread < shape.threads; ++thread) {
      for (const Action& action : plan.threads[thread]) {
        if (action.kind == Action::Kind::barrier) continue;
        const MethodInfo& info = subject.methods()[action.method];
        REQUIRE(info.allows(thread));
        if (is_put(info.op)) REQUIRE((action.a <= INT32_MAX && values.insert(action.a).second));
      }
    }
    REQUIRE(can_finish(plan, subject, random));
  }
}

}  // namespace jostle::testing

#pragma once

#include "engines/fibers/runtime/runtime.hpp"
#include "engines/fibers/search/strategies.hpp"
#include "run/registry.hpp"
#include "workload/planner.hpp"

namespace jostle::testing {

/// A runtime for one of the scenarios that the executable is linked with.
struct BundledSubject {
  explicit BundledSubject(const char* name)
      : scenario((Heap::instance().stop_serving_statics(), find_scenarios(name)[0])) {}

  End run_random(const Shape& shape, Random& random) {
    planner.plan(shape, Random(random.next()), plan);
    walk.start(Random(random.next()));
    return runtime.run(plan, walk);
  }

  Registered scenario;
  Subject subject{*scenario.plain, scenario.instrumented};
  Runtime runtime{subject, {}};
  Planner planner{subject};
  Plan plan;
  RandomWalk walk;
};

}  // namespace jostle::testing

#include <doctest/doctest.h>

#include "engines/threads/calibration.hpp"
#include "support/error.hpp"

namespace jostle::testing {

TEST_CASE("each placement orders the CPUs its own way") {
  Topology topology("pack:2 [numa] core:2 pu:2");
  using Cpus = std::vector<unsigned>;
  CHECK(topology.order(Placement::siblings) == Cpus{0, 1, 2, 3, 4, 5, 6, 7});
  CHECK(topology.order(Placement::cores) == Cpus{0, 2, 4, 6, 1, 3, 5, 7});
  CHECK(topology.order(Placement::numa) == Cpus{0, 4, 2, 6, 1, 5, 3, 7});
  topology.restrict_to("0,2-3");
  CHECK(cpu_list(topology.order(Placement::cores)) == "0,2-3");
  CHECK_FALSE(topology.offers(Placement::numa));
  CHECK_THROWS_AS(topology.restrict_to("1"), InputError);
}

TEST_CASE("the skew bound covers any two CPUs, and a counter that runs backwards is given up") {
  CHECK(judge_counter(std::vector<Exchange>{{30, 50}}).skew == 50);
  CHECK(judge_counter(std::vector<Exchange>{{30, 50}, {70, 10}}).skew == 120);
  const Calibration broken = judge_counter(std::vector<Exchange>{{300, -200}});
  CHECK(broken.clock == Clock::monotonic);
  CHECK_FALSE(broken.fallback_reason.empty());
}

}  // namespace jostle::testing

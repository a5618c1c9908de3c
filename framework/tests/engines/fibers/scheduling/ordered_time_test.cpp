#include "engines/fibers/bare_fibers.hpp"
#include "engines/fibers/primitives/clock.hpp"

namespace jostle::testing {
namespace {

constexpr VirtualTime millisecond = 1'000'000;

struct InOrderFibers : BareFibers {
  explicit InOrderFibers(VirtualTime max_delay = 0) : BareFibers({.max_delay = max_delay}) {}

  auto sleeper(char name, VirtualTime time) {
    return [=, this] { sleep_for(steps, time, pc), note(name); };
  }
};

TEST_CASE_FIXTURE(InOrderFibers,
                  "with no delay, sleeps end in order, and after the work of others") {
  const auto worker = [&] { step(), step(), note('w'); };
  CHECK(outcomes([] {}, {sleeper('b', 2 * millisecond), sleeper('a', millisecond), worker}) ==
        Outcomes{"wab"});
  CHECK(outcomes([] {}, {sleeper('a', millisecond), sleeper('b', millisecond)}) ==
        Outcomes{"ab", "ba"});
}

TEST_CASE("a sleep ends early for the others only within the bound") {
  for (const VirtualTime bound : {millisecond / 2, 2 * millisecond}) {
    InOrderFibers fibers(bound);
    const auto worker = [&] { fibers.step(), fibers.step(), fibers.note('w'); };
    CHECK(fibers.outcomes([] {}, {fibers.sleeper('s', millisecond), worker}) ==
          (bound < millisecond ? Outcomes{"ws"} : Outcomes{"sw", "ws"}));
  }
}

TEST_CASE_FIXTURE(InOrderFibers, "time passes as far as the thread that has worked least") {
  int stops = 0;
  std::array<int, 2> counts{};
  const auto worker = [&](int& count) {
    return [&] {
      while (load(stops) == 0) store(count, static_cast<unsigned>(count + 1));
    };
  };
  Pct strategy;
  for (std::uint64_t seed = 0; seed < 5; ++seed) {
    stops = 0, counts = {};
    strategy.start(Random(seed), 3);
    CHECK(run({[&] { sleep_for(steps, millisecond, pc), store(stops, 1); }, worker(counts[0]),
               worker(counts[1])},
              strategy)
              .empty());
    // Two steps of a little over 100 ns each time.
    CHECK(std::ranges::min(counts) > 4800);
    CHECK(std::ranges::min(counts) < 10'000);
  }
}

}  // namespace
}  // namespace jostle::testing

#include "engines/fibers/search/shrinker.hpp"

#include <doctest/doctest.h>

#include "engines/fibers/bundled_subject.hpp"

namespace jostle::testing {
namespace {

struct Shrinking : BundledSubject {
  using BundledSubject::BundledSubject;

  bool shows(const Schedule& schedule) {
    Script script(schedule.turns, schedule.choices);
    runtime.run(schedule.plan, script, schedule.mode);
    faults.load_round(schedule.plan);
    return faults.shows(schedule.kind);
  }
  /// The first random round of 4 threads of 6 calls, from this seed on, that is so or is not.
  Schedule first_round(std::uint64_t seed, Verdict wanted) {
    for (Random random(seed);;) {
      run_random({4, 6, false}, random);
      Schedule schedule = Schedule::of(linearizable, plan, runtime);
      if (shows(schedule) == (wanted == Verdict::violated)) return schedule;
    }
  }
  std::vector<Schedule> improvements_of(const Schedule& schedule) {
    std::vector<Schedule> found;
    shrink(schedule, subject, runtime, Allowance(Instant::max(), runtime.work(), 2'000'000),
           [&](const Schedule& better) { found.push_back(better); });
    return found;
  }

  RoundFaults faults{subject, runtime};
};

TEST_CASE("a lost update shrinks to two calls and one preemption") {
  Shrinking counter("racy-counter");
  for (std::uint64_t seed = 0; seed < 5; ++seed) {
    CAPTURE(seed);
    const auto found = counter.improvements_of(counter.first_round(seed, Verdict::violated));
    REQUIRE_FALSE(found.empty());
    CHECK(found.back().plan.threads.size() == 2);
    CHECK(found.back().plan.calls() == 2);
    CHECK(found.back().turns.size() == 3);
  }
}

TEST_CASE("each improvement shows the finding, and has no more calls than the one before") {
  Shrinking queue("slot-queue");
  for (std::uint64_t seed = 0; seed < 5; ++seed) {
    CAPTURE(seed);
    const Schedule first = queue.first_round(seed, Verdict::violated);
    std::size_t calls = first.plan.calls();
    for (const Schedule& better : queue.improvements_of(first)) {
      CHECK(queue.shows(better));
      CHECK(better.plan.calls() <= std::exchange(calls, better.plan.calls()));
    }
    CHECK(calls <= 4);
  }
}

TEST_CASE("a schedule that does not show the finding is left alone") {
  Shrinking counter("racy-counter");
  CHECK(counter.improvements_of(counter.first_round(1, Verdict::holds)).empty());
}

}  // namespace
}  // namespace jostle::testing

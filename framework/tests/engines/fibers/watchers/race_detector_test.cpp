#include "engines/fibers/watchers/race_detector.hpp"

#include <doctest/doctest.h>

#include "support/random.hpp"

namespace jostle::testing {
namespace {

/// Makes accesses, and keeps the threads' clocks.
struct Detector {
  static constexpr std::size_t threads = 6;
  static constexpr std::uintptr_t base = 0x1000;

  struct Made {
    Access access;
    std::uintptr_t offset;
    std::size_t bytes;
    VectorClock clock;
  };

  Detector() { detector.reset(threads); }

  Access stamped(Access access) {
    access.event = ++events;
    if (access.pc == 0) access.pc = events + 100;
    clocks.at(access.thread).set(access.thread, events);
    return access;
  }
  void make(const Access& access, std::uintptr_t offset = 0, std::size_t bytes = 4) {
    made.push_back({stamped(access), offset, bytes, clocks.at(access.thread)});
    detector.accessed(base + offset, bytes, made.back().access, made.back().clock);
  }
  void synchronize(std::size_t from, std::size_t to) {
    detector.note_release(events);
    clocks.at(to).join(clocks.at(from));
  }
  std::size_t races() const { return detector.races().size(); }

  RaceDetector detector;
  std::array<VectorClock, threads> clocks;
  std::vector<Made> made;
  EventNumber events = 0;
};

/// By the definition.
bool are_a_race(const Detector::Made& earlier, const Detector::Made& later) {
  return earlier.access.thread != later.access.thread &&
         earlier.offset < later.offset + later.bytes &&
         later.offset < earlier.offset + earlier.bytes &&
         (earlier.access.writes || later.access.writes) &&
         !(earlier.access.atomic && later.access.atomic) &&
         later.clock[earlier.access.thread] < earlier.access.event;
}

TEST_CASE("an access is reported exactly if it races with an earlier one") {
  std::size_t racing = 0;
  std::size_t free = 0;
  for (std::uint64_t seed = 0; seed < 3000; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    Detector run;
    while (run.races() == 0 && run.made.size() < 20) {
      const std::uint32_t thread = random.below(Detector::threads);
      for (int i = 0; i < 4; ++i) run.synchronize(random.below(Detector::threads), thread);
      run.make({.thread = thread, .writes = random.one_in(3), .atomic = random.one_in(3)},
               random.below(24), random.pick(std::array{1U, 2U, 4U, 8U, 16U}));
      const bool races = std::ranges::any_of(
          run.made, [&](const auto& earlier) { return are_a_race(earlier, run.made.back()); });
      REQUIRE((run.races() > 0) == races);
      ++(races ? racing : free);
    }
    for (const Race& race : run.detector.races())
      REQUIRE(are_a_race(run.made.at(race.earlier.event - 1), run.made.at(race.later.event - 1)));
  }
  CHECK(racing > 1000);
  CHECK(free > 1000);
}

TEST_CASE("the same holds where words share their entries, and loops merge theirs") {
  std::size_t free = 0;
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    Detector run;
    for (std::uint32_t thread = 0; run.races() == 0 && run.made.size() < 300; ++free) {
      if (random.one_in(4)) {
        const std::uint32_t before = std::exchange(thread, random.below(3));
        if (!random.one_in(30)) run.synchronize(before, thread);
      }
      if (random.one_in(40)) {
        const std::uintptr_t block = 128 * std::uintptr_t{random.below(2)};
        run.detector.forget(Detector::base + block, 128);
        std::erase_if(run.made, [&](const auto& made) { return made.offset / 128 == block / 128; });
      }
      const bool writes = random.one_in(3);
      const std::size_t bytes = random.one_in(3) ? random.between(9, 128) : 1;
      run.make({.thread = thread, .writes = writes, .pc = writes ? 1U : 2U},
               128 * random.below(2) + random.below(129 - bytes), bytes);
      REQUIRE((run.races() > 0) == std::ranges::any_of(run.made, [&](const auto& earlier) {
                return are_a_race(earlier, run.made.back());
              }));
    }
  }
  CHECK(free > 100'000);
}

TEST_CASE_FIXTURE(Detector, "freeing writes the whole block, and a new block has no past") {
  make({.thread = 0}, 40);
  detector.freed(base, 64, stamped({.thread = 1, .writes = true, .frees = true}), clocks[1]);
  REQUIRE(races() == 1);
  CHECK(detector.races()[0].later.frees);
  detector.forget(base, 64);
  make({.thread = 2, .writes = true}, 40);
  CHECK(races() == 1);
}

TEST_CASE_FIXTURE(Detector, "a round knows nothing of the one before") {
  make({.thread = 0, .writes = true});
  make({.thread = 1});
  CHECK(races() == 1);
  detector.reset(threads);
  make({.thread = 2, .writes = true});
  CHECK(races() == 0);
}

}  // namespace
}  // namespace jostle::testing

#include "engines/fibers/processes/windowed.hpp"

#include "engines/fibers/bare_fibers.hpp"
#include "engines/fibers/primitives/clock.hpp"
#include "engines/fibers/primitives/condition_variable.hpp"
#include "engines/fibers/primitives/mutex.hpp"

namespace jostle::testing {
namespace {

/// Threads that lock, wait, sleep, spin and load stale values, and note all that they see.
class BusyFibers : BareFibers {
 public:
  BusyFibers() : BareFibers({.patience = Seconds::max(), .max_delay = 0}) {}

  std::string play(Schedule& schedule, Windowed::Window window, bool is_stepwise) {
    mutex_ = PTHREAD_MUTEX_INITIALIZER;
    word_ = done_ = 0;
    scheduler.rewind_clock();
    Windowed::Record record;
    Windowed strategy(
        schedule, window, record, [] {}, is_stepwise);
    std::string notes =
        run({[&] { work('a'); }, [&] { work('b'); }, [&] { work('c'); }}, strategy, schedule.mode);
    schedule.turns.assign(record.turns.begin(), record.turns.begin() + record.turn_count);
    schedule.choices.assign(record.choices.begin(), record.choices.begin() + record.choice_count);
    return notes;
  }

 private:
  void work(char name) {
    const Mutex mutex(steps, &mutex_, pc);
    const ConditionVariable condition(steps, &word_, pc);
    for (unsigned i = 0; i < 300; ++i) {
      note(name), note_number(load(word_, std::memory_order_relaxed));
      store(word_, i, std::memory_order_relaxed);
      mutex.lock();
      const timespec soon = timespec_of(read_clock(steps, pc) + 30'000);
      note_number(i % 7 == 0 ? condition.wait(mutex, &soon) : condition.notify(1));
      mutex.unlock();
      if (i % 50 == 0) sleep_for(steps, 100'000, pc);
    }
    mutex.lock(), store(done_, static_cast<unsigned>(done_ + 1)), mutex.unlock();
    while (load(done_) < 3) continue;
  }

  pthread_mutex_t mutex_{};
  int word_ = 0;
  int done_ = 0;
};

TEST_CASE_FIXTURE(BusyFibers,
                  "a long round is repeated by its opening and the record of its window") {
  std::set<std::string> different;
  for (std::uint32_t seed = 1; seed <= 40; ++seed) {
    CAPTURE(seed);
    const RoundMode mode{seed % 2 == 0 ? ModelChoice::cautious : ModelChoice::sequential};
    Schedule windowed{.mode = mode, .opening = Opening{seed, mix(seed) % 5000}};
    RandomWalk walk;
    walk.start(Random(seed));
    const std::string notes = play(windowed, {&walk, false, 2000}, false);
    different.insert(notes);
    CHECK(play(windowed, {}, false) == notes);
    CHECK(play(windowed, {}, true) == notes);

    // A window may be laid over the end of an opening, and changes nothing.
    Schedule whole{.mode = mode, .opening = Opening{seed, Opening::to_the_end}};
    const std::string of_whole = play(whole, {}, false);
    const std::string start = of_whole.substr(0, of_whole.size() / 10);
    whole.opening->steps = 100 + seed;
    CHECK(play(whole, {.continues_opening = true}, false).starts_with(start));
    CHECK(play(whole, {}, true).starts_with(start));
  }
  CHECK(different.size() == 40);
}

}  // namespace
}  // namespace jostle::testing

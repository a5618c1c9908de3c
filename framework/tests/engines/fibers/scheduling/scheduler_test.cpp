#include <cfenv>

#include "engines/fibers/bare_fibers.hpp"

namespace jostle::testing {
namespace {

/// Each takes so many steps, and notes its letter at each.
BareFibers::Bodies writers(BareFibers& fibers, std::string_view letters, int steps) {
  BareFibers::Bodies bodies;
  for (const char letter : letters) {
    bodies.emplace_back([&fibers, letter, steps] {
      for (int i = 0; i < steps; ++i) fibers.step(), fibers.note(letter);
    });
  }
  return bodies;
}

/// As a hook does it, so that its caller's state can be told.
[[gnu::noinline]] int load_in_place(BareFibers& fibers, int& word) {
  const Atomic load{AtomicKind::load, sizeof word, &word, __builtin_return_address(0),
                    std::memory_order_seq_cst};
  return static_cast<int>(perform(fibers.steps, load).old);
}

TEST_CASE_FIXTURE(BareFibers, "every interleaving of the steps can be reached") {
  CHECK(outcomes([] {}, writers(*this, "ab", 2)) ==
        Outcomes{"aabb", "abab", "abba", "baab", "baba", "bbaa"});
  CHECK(outcomes([] {}, writers(*this, "abc", 2)).size() == 90);
}

TEST_CASE_FIXTURE(BareFibers, "a turn lasts for its steps, or until its thread finishes") {
  const std::vector<Turn> turns{{1, 2}, {0, 1}, {1, 5}, {0, 2}};
  Script script(turns, {});
  CHECK(run(writers(*this, "ab", 3), script) == "bbabaa");
  CHECK(scheduler.steps() == 6);
  CHECK(std::ranges::equal(scheduler.turns(), std::vector<Turn>{{1, 2}, {0, 1}, {1, 1}, {0, 2}}));
}

TEST_CASE_FIXTURE(BareFibers, "the recorded turns of a random round repeat it") {
  for (std::uint64_t seed = 0; seed < 50; ++seed) {
    RandomWalk walk;
    walk.start(Random(seed));
    const std::string first = run(writers(*this, "abc", 9), walk);
    const std::vector<Turn> turns(scheduler.turns().begin(), scheduler.turns().end());
    Script script(turns, {});
    REQUIRE(run(writers(*this, "abc", 9), script) == first);
  }
}

TEST_CASE_FIXTURE(BareFibers, "a thread that spins lets the others go first") {
  int flag = 0;
  const auto wait = [&] {
    while (load(flag) == 0) continue;
    note('w');
  };
  InOrder first_come;
  CHECK(run({wait, [&] { store(flag, 1), note('s'); }}, first_come) == "sw");
  CHECK(scheduler.steps() < 10);
}

TEST_CASE_FIXTURE(BareFibers, "a spin is endless only if its state repeats") {
  int flag = 0;
  const auto spin = [&] {
    while (load_in_place(*this, flag) == 0) continue;
  };
  const auto give_up_late = [&] {
    for (int tries = 0; tries < 50'000 && load_in_place(*this, flag) == 0;) ++tries;
    note('g');
  };
  InOrder first_come;
  CHECK(run({spin, spin}, first_come) == " repeating");
  CHECK(run({give_up_late}, first_come) == "g");
}

TEST_CASE_FIXTURE(BareFibers, "sleepers that nobody can wake end the round") {
  const auto sleep = [&] { scheduler.sleep_on(this, no_timeout, SpuriousWakeup::ruled_out); };
  CHECK(outcomes([] {}, {sleep, [&] { note('b'); }}) == Outcomes{"b asleep"});
}

TEST_CASE_FIXTURE(BareFibers, "the earliest timeout comes first, and takes simulated time only") {
  constexpr VirtualTime hour = 3600 * virtual_second;
  const auto sleeper = [&](VirtualTime hours) {
    return [this, hours] {
      const VirtualTime until = scheduler.time() + hours * hour;
      scheduler.sleep_on(this, until, SpuriousWakeup::ruled_out);
      note_number(scheduler.time() >= until ? static_cast<long>(hours) : -1);
    };
  };
  InOrder first_come;
  CHECK(run({sleeper(3), sleeper(1), sleeper(2)}, first_come) == "123");
}

TEST_CASE("a round ends at its deadline") {
  BareFibers fibers({.deadline = now()});
  InOrder first_come;
  const auto go_on = [&] {
    for (;;) fibers.step();
  };
  CHECK(fibers.run({go_on}, first_come) == " cut short");
  CHECK(fibers.run(writers(fibers, "ab", 1), first_come) == "ab");
}

TEST_CASE_FIXTURE(BareFibers, "each fiber has its own errno, identity and rounding mode") {
  std::array<pthread_t, 2> handles{};
  const auto body = [&](int own, int rounding) {
    return [&, own, rounding] {
      scheduler.contexts().prepare_for_library();
      errno = own, std::fesetround(rounding);
      handles.at(static_cast<std::size_t>(own)) = pthread_self();
      step(), step();
      scheduler.contexts().prepare_for_library();
      note(errno == own && std::fegetround() == rounding ? 'y' : 'n');
    };
  };
  CHECK(outcomes([] {}, {body(0, FE_UPWARD), body(1, FE_DOWNWARD)}) == Outcomes{"yy"});
  CHECK(std::set{handles[0], handles[1], pthread_self()}.size() == 3);
  CHECK(std::fegetround() == FE_TONEAREST);
}

}  // namespace
}  // namespace jostle::testing

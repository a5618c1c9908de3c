#include "engines/fibers/bare_fibers.hpp"

namespace jostle::testing {
namespace {

void* note_and_return(void* fibers) {
  static_cast<BareFibers*>(fibers)->step();
  static_cast<BareFibers*>(fibers)->note('t');
  return fibers;
}

TEST_CASE_FIXTURE(BareFibers, "a started thread runs beside its maker, and ends before its join") {
  const auto maker = [&] {
    const pthread_t thread = threads.start(note_and_return, static_cast<BareFibers*>(this), pc);
    step(), note('m');
    void* result = nullptr;
    note(threads.join(thread, &result, no_timeout, pc) == 0 && result == this ? 'j' : '?');
  };
  CHECK(outcomes([] {}, {maker}) == Outcomes{"mtj", "tmj"});
}

TEST_CASE_FIXTURE(BareFibers,
                  "a round does not wait for a detached thread, which nobody can join") {
  const auto maker = [&] {
    const pthread_t thread = threads.start(note_and_return, static_cast<BareFibers*>(this), pc);
    threads.detach(thread);
    note(threads.join(thread, nullptr, no_timeout, pc) == EINVAL ? 'e' : '?');
  };
  InOrder first_come;
  CHECK(run({maker}, first_come) == "e");
}

TEST_CASE_FIXTURE(BareFibers, "a thread's destructors run at its end, the newest first, and once") {
  static constexpr auto first = [](void* fibers) { static_cast<BareFibers*>(fibers)->note('1'); };
  static constexpr auto second = [](void* fibers) { static_cast<BareFibers*>(fibers)->note('2'); };
  const auto body = [&] {
    threads.locals.at_exit(0, {first, static_cast<BareFibers*>(this)});
    threads.locals.at_exit(0, {second, static_cast<BareFibers*>(this)});
    threads.locals.exit(0), threads.locals.exit(0);
  };
  CHECK(outcomes([] {}, {body}) == Outcomes{"21"});
}

TEST_CASE_FIXTURE(BareFibers, "a key has a value for each thread") {
  threads.locals.set_specific(0, 5, &steps);
  threads.locals.set_specific(1, 5, &threads);
  CHECK(threads.locals.specific(0, 5) == &steps);
  CHECK(threads.locals.specific(1, 5) == &threads);
  CHECK(threads.locals.specific(0, 6) == nullptr);
  threads.locals.remove_key(5);
  CHECK(threads.locals.specific(1, 5) == nullptr);
}

}  // namespace
}  // namespace jostle::testing

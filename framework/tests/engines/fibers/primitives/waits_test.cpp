#include <fcntl.h>

#include "engines/fibers/bare_fibers.hpp"
#include "engines/fibers/primitives/barrier.hpp"
#include "engines/fibers/primitives/descriptors.hpp"
#include "engines/fibers/primitives/futex.hpp"
#include "engines/fibers/primitives/once.hpp"
#include "engines/fibers/primitives/semaphore.hpp"

namespace jostle::testing {
namespace {

TEST_CASE_FIXTURE(BareFibers, "a semaphore lets in as many as it has permits") {
  sem_t state;
  const auto semaphore = [&] { return PosixSemaphore(steps, &state, pc); };
  const auto with = [&](unsigned permits) {
    return [&, permits] { sem_init(&state, 0, permits); };
  };
  const auto enter = [&] { semaphore().wait(), note('e'); };
  const auto post = [&] { note('p'), semaphore().post(); };
  const auto attempt = [&] {
    note(semaphore().wait(try_once) == 0 ? 'y' : errno == EAGAIN ? 'n' : '?');
  };
  CHECK(outcomes(with(2), {enter, enter, enter}) == Outcomes{"ee asleep"});
  CHECK(outcomes(with(0), {enter, post}) == Outcomes{"pe"});
  CHECK(outcomes(with(1), {attempt, attempt}) == Outcomes{"yn"});
}

TEST_CASE_FIXTURE(BareFibers, "a barrier holds all until the last, and names one each time") {
  pthread_barrier_t barrier;
  int named = 0;
  const auto reset = [&] { named = 0, pthread_barrier_init(&barrier, nullptr, 2); };
  const auto twice = [&] {
    for (const char phase : {'1', '2'}) {
      note(phase);
      named += wait_at_barrier(steps, &barrier, pc) == PTHREAD_BARRIER_SERIAL_THREAD ? 1 : 0;
    }
    note_number(named);
  };
  CHECK(outcomes(reset, {twice, twice}) == Outcomes{"112222"});
  CHECK(outcomes(reset, {twice}) == Outcomes{"1 asleep"});
}

TEST_CASE_FIXTURE(BareFibers, "one thread initializes, and the next does if that one fails") {
  std::uint32_t word = 0;
  bool fails = false;
  const auto user = [&] {
    const Once once(steps, &word, Once::of_guard, pc);
    if (!once.begin()) return note('u');
    step();
    std::exchange(fails, false) ? (note('f'), once.abort()) : (note('i'), once.finish());
  };
  CHECK(outcomes([&] { word = 0; }, {user, user}) == Outcomes{"iu"});
  CHECK(outcomes([&] { word = 0, fails = true; }, {user, user}) == Outcomes{"fi"});
}

TEST_CASE_FIXTURE(BareFibers, "a futex sleeps only on the value that it expects") {
  int word = 0;
  const auto futex = [&] { return Futex(steps, &word, pc); };
  const auto reset = [&] { word = 0; };
  const auto waiter = [&] {
    while (load(word) == 0) futex().wait(0, no_timeout);
  };
  CHECK(outcomes(reset, {waiter, [&] { store(word, 1), futex().wake(1); }}) == Outcomes{""});
  CHECK(outcomes(reset, {waiter, [&] { futex().wake(1), store(word, 1); }}) ==
        Outcomes{"", " asleep"});
  const auto mistaken = [&] {
    note(futex().wait(7, no_timeout) == -1 && errno == EAGAIN ? 'a' : '?');
  };
  CHECK(outcomes(reset, {mistaken}) == Outcomes{"a"});
}

TEST_CASE_FIXTURE(BareFibers, "a fiber that would block on a pipe waits for its writer") {
  SharedFiles files(steps);
  Descriptors descriptors(steps, files);
  std::array<int, 2> ends{};
  REQUIRE(pipe(ends.data()) == 0);
  for (const int end : ends)
    descriptors.table.add(end, std::make_shared<OpenFile>(OpenFile{OpenFile::Kind::pipe, 1}));
  const auto reader = [&] {
    char letter = '?';
    bool may_block = true;
    descriptors.transfer({"read", pc, ends[0]}, POLLIN, may_block,
                         [&](int file) { return read(file, &letter, 1); });
    note(letter);
  };
  const auto writer = [&] {
    descriptors.use({"write", pc, ends[1]}, [](int file) { return write(file, "x", 1); });
  };
  const auto reset = [&] { descriptors.begin_round(); };
  CHECK(outcomes(reset, {reader, writer}) == Outcomes{"x"});
  CHECK(outcomes(reset, {reader, reader, writer}) == Outcomes{"x asleep"});
  descriptors.close_all();
}

TEST_CASE_FIXTURE(BareFibers, "the clock never runs backwards, and may jump before it is read") {
  const auto measure = [&] {
    const VirtualTime began = read_counter(steps);
    sleep_for(steps, 60 * virtual_second, pc);
    const VirtualTime passed = read_clock(steps, pc) - began;
    note(passed < 60 * virtual_second ? '?' : passed < 61 * virtual_second ? 'm' : 'j');
  };
  CHECK(outcomes([] {}, {measure}) == Outcomes{"j", "m"});
}

}  // namespace
}  // namespace jostle::testing

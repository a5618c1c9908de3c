#include "engines/fibers/bare_fibers.hpp"
#include "engines/fibers/primitives/condition_variable.hpp"
#include "engines/fibers/primitives/mutex.hpp"
#include "engines/fibers/primitives/read_write_lock.hpp"
#include "engines/fibers/primitives/spin_lock.hpp"

namespace jostle::testing {
namespace {

struct Locks : BareFibers {
  Mutex mutex(std::size_t which = 0) { return {steps, &mutexes.at(which), pc}; }
  ConditionVariable condition() { return {steps, &is_ready, pc}; }
  ReadWriteLock shared() { return {steps, &read_write, pc}; }
  /// Others may run between the two letters.
  void hold(char letter) { note(letter), step(), note(letter); }
  Outcomes of(const Bodies& bodies, const pthread_mutex_t& fresh = PTHREAD_MUTEX_INITIALIZER) {
    const auto reset = [&] {
      mutexes.fill(fresh);
      read_write = PTHREAD_RWLOCK_INITIALIZER;
      pthread_spin_init(&spin, 0);
      is_ready = false;
    };
    return outcomes(reset, bodies);
  }

  std::array<pthread_mutex_t, 2> mutexes{};
  pthread_rwlock_t read_write{};
  pthread_spinlock_t spin{};
  bool is_ready = false;
};

TEST_CASE_FIXTURE(Locks, "a mutex excludes, in either order") {
  const auto user = [&](char letter) {
    return [this, letter] { mutex().lock(), hold(letter), mutex().unlock(); };
  };
  CHECK(of({user('a'), user('b')}) == Outcomes{"aabb", "bbaa"});
}

TEST_CASE_FIXTURE(Locks, "a try or a timed lock fails only while the mutex is held") {
  const auto holder = [&] { mutex().lock(), step(), mutex().unlock(); };
  const auto attempt = [&](VirtualTime wait, int refusal) {
    return [this, wait, refusal] {
      const int status = mutex().lock(wait == 0 ? try_once : scheduler.time() + wait);
      note(status == 0 ? 'y' : status == refusal ? 'n' : '?');
      if (status == 0) mutex().unlock();
    };
  };
  CHECK(of({attempt(0, EBUSY)}) == Outcomes{"y"});
  CHECK(of({holder, attempt(0, EBUSY)}) == Outcomes{"n", "y"});
  CHECK(of({attempt(virtual_second, ETIMEDOUT)}) == Outcomes{"y"});
  CHECK(of({holder, attempt(virtual_second, ETIMEDOUT)}) == Outcomes{"n", "y"});
}

TEST_CASE_FIXTURE(Locks, "a mutex that is locked twice behaves by its kind") {
  const auto twice = [&] {
    mutex().lock();
    note(mutex().lock() == EDEADLK ? 'e' : 'r');
    for (int i = 0; i < 3; ++i) note(mutex().unlock() == EPERM ? 'p' : 'u');
  };
  CHECK(of({twice}) == Outcomes{" asleep"});
  CHECK(of({twice}, PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP) == Outcomes{"ruup"});
  CHECK(of({twice}, PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP) == Outcomes{"eupp"});
}

TEST_CASE_FIXTURE(Locks, "two mutexes deadlock only if they are taken in opposite orders") {
  const auto both = [&](std::size_t first) {
    return [this, first] {
      mutex(first).lock(), mutex(1 - first).lock();
      mutex(0).unlock(), mutex(1).unlock();
    };
  };
  CHECK(of({both(0), both(0)}) == Outcomes{""});
  CHECK(of({both(0), both(1)}) == Outcomes{"", " asleep"});
}

TEST_CASE_FIXTURE(Locks, "a condition variable loses no wake-up under its mutex") {
  const auto waiter = [&] {
    mutex().lock();
    while (!is_ready) condition().wait(mutex());
    mutex().unlock();
  };
  const auto careful = [&] {
    mutex().lock(), is_ready = true, mutex().unlock();
    condition().notify(1);
  };
  const auto careless = [&] { step(), is_ready = true, condition().notify(1); };
  CHECK(of({waiter, careful}) == Outcomes{""});
  CHECK(of({waiter, careless}) == Outcomes{"", " asleep"});
}

TEST_CASE_FIXTURE(Locks, "a wait may end for no reason or by its timeout, and holds the mutex") {
  const auto waiter = [&](const timespec* until) {
    return [this, until] {
      mutex().lock();
      note(condition().wait(mutex(), until) == ETIMEDOUT ? 't' : 's');
      note_number(mutexes[0].__data.__owner);
    };
  };
  constexpr timespec far{4'000'000'000, 0};
  CHECK(of({waiter(nullptr)}) == Outcomes{" asleep", "s1"});
  CHECK(of({waiter(&far)}) == Outcomes{"s1", "t1"});
}

TEST_CASE_FIXTURE(Locks, "a notification wakes as many as it names") {
  const auto waiter = [&] {
    mutex().lock(), condition().wait(mutex()), note('w'), mutex().unlock();
  };
  const auto woken_by = [&](std::size_t most) {
    InOrder first_come;
    mutexes = {};
    return run({waiter, waiter, [&] { condition().notify(most); }}, first_come);
  };
  CHECK(woken_by(1) == "w asleep");
  CHECK(woken_by(SIZE_MAX) == "ww");
}

TEST_CASE_FIXTURE(Locks, "readers share a read-write lock, and a writer has it alone") {
  using enum ReadWriteLock::Side;
  const auto user = [&](ReadWriteLock::Side side, char letter) {
    return [this, side, letter] { shared().lock(side), hold(letter), shared().unlock(); };
  };
  CHECK(of({user(reader, 'a'), user(reader, 'b')}).size() == 6);
  CHECK(of({user(reader, 'r'), user(writer, 'w')}) == Outcomes{"rrww", "wwrr"});
  CHECK(of({user(writer, 'a'), user(writer, 'b')}) == Outcomes{"aabb", "bbaa"});
  CHECK(of({[&] { shared().lock(reader), shared().lock(writer); }}) == Outcomes{" asleep"});
}

TEST_CASE_FIXTURE(Locks, "a spin lock excludes") {
  const auto user = [&](char letter) {
    return [this, letter] {
      const SpinLock lock(steps, &spin, pc);
      lock.lock(), hold(letter);
      if (lock.lock(try_once) != EBUSY) note('?');
      lock.unlock();
    };
  };
  CHECK(of({user('a'), user('b')}) == Outcomes{"aabb", "bbaa"});
}

}  // namespace
}  // namespace jostle::testing

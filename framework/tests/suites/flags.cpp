// Scenarios that cli/flags_test.py builds with flags which once turned the hooks off.
#include <pthread.h>

#include <array>
#include <atomic>
#include <condition_variable>
#include <jostle/jostle.hpp>
#include <jostle/program.hpp>
#include <mutex>
#include <thread>

namespace {

thread_local int calls = 0;

[[gnu::noinline]] int twice(int number) { return 2 * number; }

/// Without exceptions these macros are C's.
void exit_with_cleanup(std::mutex& mutex) {
  mutex.lock();
  pthread_cleanup_push([](void* held) { static_cast<std::mutex*>(held)->unlock(); }, &mutex);
  pthread_exit(nullptr);
  pthread_cleanup_pop(0);
}

const jostle::Scenario sound = jostle::Program("sound", [] {
  std::mutex mutex;
  std::condition_variable changed;
  bool is_ready = false;
  std::atomic<int> word{0};
  std::thread other([&] {
    jostle::expect(twice(++calls) == 2);
    word.wait(0);
    mutex.lock(), is_ready = true, mutex.unlock();
    changed.notify_one();
    exit_with_cleanup(mutex);
  });
  word = twice(++calls), word.notify_one();
  std::unique_lock lock(mutex);
  changed.wait(lock, [&] { return is_ready; });
  lock.unlock();
  other.join();
  lock.lock();
});

[[gnu::noinline]] void add_to_all(std::array<long, 4>& totals) {
  for (long& total : totals) ++total;
}

const jostle::Scenario racy = jostle::Program("racy", [] {
                                static std::array<long, 4> totals;
                                std::thread other([] { add_to_all(totals); });
                                add_to_all(totals);
                                other.join();
                              }).violates(jostle::race_free);

struct Count {
  int inc() { return count++; }
  std::atomic<int> count{0};
};

const jostle::Scenario object = jostle::Counter<Count>("object").inc(&Count::inc);

}  // namespace

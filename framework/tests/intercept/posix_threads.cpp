// What a POSIX thread has. Real threads prove each sound program against glibc.
#include <pthread.h>
#include <semaphore.h>
#include <ucontext.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <future>
#include <jostle/jostle.hpp>
#include <jostle/program.hpp>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

namespace {

using jostle::expect;

template <class Body>
pthread_t start(Body& body, const pthread_attr_t* attributes = nullptr) {
  pthread_t thread{};
  const auto call = [](void* argument) -> void* {
    return (*static_cast<Body*>(argument))(), nullptr;
  };
  expect(pthread_create(&thread, attributes, call, &body) == 0);
  return thread;
}

void* result_of(pthread_t thread) {
  void* result = nullptr;
  expect(pthread_join(thread, &result) == 0);
  return result;
}

void read_twice_beside_a_writer(int kind) {
  pthread_rwlockattr_t attributes;
  pthread_rwlockattr_init(&attributes);
  pthread_rwlockattr_setkind_np(&attributes, kind);
  pthread_rwlock_t lock;
  pthread_rwlock_init(&lock, &attributes);
  std::thread writer([&] { pthread_rwlock_wrlock(&lock), pthread_rwlock_unlock(&lock); });
  pthread_rwlock_rdlock(&lock), pthread_rwlock_rdlock(&lock);
  pthread_rwlock_unlock(&lock), pthread_rwlock_unlock(&lock);
  writer.join();
}

void read_after_a_writer_gives_up() {
  pthread_rwlock_t lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
  pthread_rwlock_rdlock(&lock);
  std::thread writer([&] {
    const timespec long_ago{1, 0};
    expect(pthread_rwlock_timedwrlock(&lock, &long_ago) == ETIMEDOUT);
  });
  pthread_rwlock_rdlock(&lock);
  writer.join();
  pthread_rwlock_unlock(&lock), pthread_rwlock_unlock(&lock);
}

void outlive_a_robust_mutexes_owner(bool mends_it) {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  pthread_mutex_t mutex;
  pthread_mutex_init(&mutex, &attributes);
  std::promise<void> is_held;
  std::thread owner([&] { pthread_mutex_lock(&mutex), is_held.set_value(); });
  is_held.get_future().wait();
  expect(pthread_mutex_lock(&mutex) == EOWNERDEAD);
  expect(!mends_it || pthread_mutex_consistent(&mutex) == 0);
  expect(pthread_mutex_unlock(&mutex) == 0);
  expect(pthread_mutex_lock(&mutex) == (mends_it ? 0 : ENOTRECOVERABLE));
  expect(!mends_it ||
         (pthread_mutex_consistent(&mutex) == EINVAL && pthread_mutex_unlock(&mutex) == 0));
  owner.join();
}

[[gnu::noinline]] int descend(int depth) {
  std::array<volatile char, 1 << 16> frame;
  frame[0] = 1;
  return (depth == 0 ? 0 : descend(depth - 1)) + frame[0];
}

void use_a_stack_of(std::size_t bytes) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, bytes);
  auto body = [&] {
    pthread_attr_t own;
    char* low = nullptr;
    std::size_t size = 0;
    pthread_getattr_np(pthread_self(), &own);
    pthread_attr_getstack(&own, reinterpret_cast<void**>(&low), &size);
    pthread_attr_destroy(&own);
    expect(size >= bytes && static_cast<std::size_t>(reinterpret_cast<char*>(&own) - low) < size);
    expect(descend(160) == 161);
  };
  result_of(start(body, &attributes));
}

void have_an_id_and_a_name() {
  const auto check = [](const char* name) {
    expect(access(("/proc/self/task/" + std::to_string(gettid())).c_str(), F_OK) == 0);
    std::array<char, 16> given{};
    expect(pthread_setname_np(pthread_self(), "a name that is too long") == ERANGE);
    expect(pthread_setname_np(pthread_self(), name) == 0);
    std::this_thread::yield();
    expect(pthread_getname_np(pthread_self(), given.data(), given.size()) == 0 &&
           std::strcmp(given.data(), name) == 0);
  };
  std::thread([] {
    timespec used{};
    expect(sleep(0) == 0 && clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used) == 0 && used.tv_sec == 0);
  }).join();
  const std::jthread other(check, "other");
  check("first");
}

/// `wait` never returns, and holds the mutex when it is cancelled.
template <class Wait>
void cancel_in(Wait wait) {
  std::mutex mutex;
  bool has_unwound = false;
  auto body = [&] {
    std::unique_lock lock(mutex);
    try {
      for (;;) wait(lock);
    } catch (...) {
      has_unwound = true;
      throw;
    }
  };
  const pthread_t thread = start(body);
  expect(pthread_cancel(thread) == 0 && result_of(thread) == PTHREAD_CANCELED);
  expect(has_unwound && mutex.try_lock());
  mutex.unlock();
}

void cancel_at_each_point() {
  pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
  sem_t semaphore;
  sem_init(&semaphore, 0, 0);
  std::array<int, 2> ends{};
  expect(pipe(ends.data()) == 0);
  using Lock = std::unique_lock<std::mutex>;
  cancel_in([&](Lock& lock) { pthread_cond_wait(&condition, lock.mutex()->native_handle()); });
  cancel_in([&](Lock& /*lock*/) { sem_wait(&semaphore); });
  cancel_in([&](Lock& /*lock*/) { sleep(100); });
  cancel_in([&](Lock& /*lock*/) { pthread_testcancel(); });
  cancel_in([&](Lock& /*lock*/) { expect(read(ends[0], &semaphore, 1) < 0); });
  close(ends[0]), close(ends[1]);
}

void cancel_once_it_is_enabled() {
  std::promise<void> is_disabled;
  sem_t asked;
  sem_init(&asked, 0, 0);
  int stage = 0;
  auto body = [&] {
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, nullptr);
    is_disabled.set_value();
    sem_wait(&asked);
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, nullptr);
    stage = 1;
    pthread_testcancel();
    stage = 2;
  };
  const pthread_t thread = start(body);
  is_disabled.get_future().wait();
  pthread_cancel(thread), sem_post(&asked);
  expect(result_of(thread) == PTHREAD_CANCELED && stage == 1);
}

/// Nothing unlocks the mutex that the wait takes back.
void cancel_with_no_cleanup() {
  pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
  auto body = [&] {
    for (pthread_mutex_lock(&mutex);;) pthread_cond_wait(&condition, &mutex);
  };
  const pthread_t thread = start(body);
  pthread_cancel(thread), result_of(thread);
  pthread_mutex_lock(&mutex);
}

void swallow_an_exit() {
  auto body = [] {
    try {
      pthread_exit(nullptr);
    } catch (...) {
      return;
    }
  };
  result_of(start(body));
}

void hold_a_stream(bool in_one_order) {
  std::mutex mutex;
  const std::jthread other([&] {
    flockfile(stdout);
    mutex.lock(), mutex.unlock();
    funlockfile(stdout);
  });
  if (!in_one_order) mutex.lock();
  std::fflush(stdout);
  if (!in_one_order) mutex.unlock();
}

void have_a_mask_each() {
  static thread_local volatile std::sig_atomic_t signals = 0;
  std::signal(SIGUSR1, [](int /*signal*/) { signals = signals + 1; });
  const std::jthread other([] {
    sigset_t one;
    sigemptyset(&one), sigaddset(&one, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &one, nullptr);
    std::thread([] {
      sigset_t inherited;
      pthread_sigmask(SIG_BLOCK, nullptr, &inherited);
      expect(sigismember(&inherited, SIGUSR1) == 1);
    }).join();
    sigset_t pending;
    expect(raise(SIGUSR1) == 0 && signals == 0 && sigpending(&pending) == 0 &&
           sigismember(&pending, SIGUSR1) == 1);
    pthread_sigmask(SIG_UNBLOCK, &one, nullptr);
    expect(signals == 1);
  });
  std::this_thread::yield();
  expect(raise(SIGUSR1) == 0 && signals == 1);
}

void act_at_thread_exit() {
  std::promise<int> promise;
  std::future<int> future = promise.get_future();
  std::mutex mutex;
  std::condition_variable changed;
  bool is_done = false;
  const std::jthread first([&] { promise.set_value_at_thread_exit(9); });
  const std::jthread second([&] {
    std::unique_lock lock(mutex);
    is_done = true;
    std::notify_all_at_thread_exit(changed, std::move(lock));
  });
  std::unique_lock lock(mutex);
  changed.wait(lock, [&] { return is_done; });
  expect(future.get() == 9);
}

void spin_on_a_stack_of_its_own() {
  static std::atomic<bool> is_set{false};
  std::vector<char> stack(1 << 18);
  ucontext_t home;
  ucontext_t away;
  getcontext(&away);
  away.uc_stack = {stack.data(), 0, stack.size()};
  away.uc_link = &home;
  makecontext(
      &away,
      [] {
        while (!is_set) std::this_thread::yield();
      },
      0);
  const std::jthread other([] { is_set = true; });
  swapcontext(&home, &away);
}

/// Fibers give up on it, and real threads must wait.
const auto at_start = std::chrono::system_clock::now();

struct StampedCounter {
  int inc() {
    static std::mutex mutex;
    static auto latest = at_start;
    const std::lock_guard guard(mutex);
    const auto now = std::chrono::system_clock::now();
    expect(now >= std::exchange(latest, now) && now < at_start + std::chrono::years(6));
    return count++;
  }
  int count = 0;
};

template <class Body>
jostle::Scenario sound(const char* name, Body body) {
  return jostle::Program(name, body).claims(jostle::race_free, jostle::weak_memory_safe);
}

template <class Body>
jostle::Scenario deadlocks(const char* name, Body body) {
  return jostle::Program(name, body).violates(jostle::deadlock_free);
}

/// No round is left to say whether it is deadlock-free.
template <class Body>
jostle::Scenario always_crashes(const char* name, Body body) {
  return jostle::Program(name, body)
      .violates(jostle::crash_free)
      .known_to_violate(jostle::deadlock_free);
}

[[maybe_unused]] const std::array<jostle::Scenario, 18> scenarios{

    sound("sound-readers-first",
          [] { read_twice_beside_a_writer(PTHREAD_RWLOCK_PREFER_READER_NP); }),
    deadlocks("broken-writers-first",
              [] { read_twice_beside_a_writer(PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP); }),
    sound("sound-writer-gives-up", read_after_a_writer_gives_up),
    sound("sound-robust-mutex",
          [] { outlive_a_robust_mutexes_owner(true), outlive_a_robust_mutexes_owner(false); }),
    sound("sound-large-stack", [] { use_a_stack_of(32 << 20); }),
    always_crashes("broken-small-stack", [] { use_a_stack_of(9 << 20); }),
    sound("sound-id-and-name", have_an_id_and_a_name),
    sound("sound-cancel", cancel_at_each_point),
    sound("sound-cancel-disabled", cancel_once_it_is_enabled),
    deadlocks("broken-cancel", cancel_with_no_cleanup),
    always_crashes("broken-swallowed-exit", swallow_an_exit),
    sound("sound-flockfile", [] { hold_a_stream(true); }),
    deadlocks("broken-flockfile", [] { hold_a_stream(false); }),
    sound("sound-signal-masks", have_a_mask_each),
    sound("sound-at-thread-exit", act_at_thread_exit),
    sound("sound-ucontext", spin_on_a_stack_of_its_own),
    jostle::Counter<StampedCounter>("sound-clock").inc(&StampedCounter::inc),
    jostle::Program("broken-race-before-a-failure",
                    [] {
                      int flag = 0;
                      std::thread other([&] { flag = 1; });
                      jostle::print(flag);
                      other.join();
                      expect(false);
                    })
        .violates(jostle::crash_free, jostle::race_free)
        .known_to_violate(jostle::deadlock_free),
};

}  // namespace

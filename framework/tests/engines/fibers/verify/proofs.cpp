// Programs that a search must refute or finish, for cli/verify_test.py. Those named "faulty" have
// a fault that is easy to prove away, and those named "correct" tempt a false accusation, or an
// endless search.
#include <pthread.h>

#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <jostle/jostle.hpp>
#include <jostle/program.hpp>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <thread>
#include <utility>

using namespace jostle;
using namespace std::chrono_literals;
using enum std::memory_order;

namespace {

template <class First, class Second>
void side_by_side(const First& first, const Second& second) {
  std::thread other(second);
  first();
  other.join();
}

template <std::size_t Count, class Body>
void on_threads(const Body& body) {
  std::array<std::thread, Count> threads;
  for (std::thread& thread : threads) thread = std::thread(body);
  for (std::thread& thread : threads) thread.join();
}

// Loops.

/// `change` is a loop's body, and `look` gives 1 if it has run since the last look.
template <class Change, class Look>
void count_rounds_of_loop(const Change& change, const Look& look) {
  std::atomic<bool> stops{false};
  int seen = 0;
  side_by_side(
      [&] {
        while (!stops) change();
      },
      [&] {
        for (int i = 0; i < 5; ++i) seen += look();
        stops = true;
      });
  expect(seen < 5);
}

const Scenario same_store = Program("faulty-store-of-the-same-value", [] {
  std::atomic<int> beat{0};
  count_rounds_of_loop([&] { beat = 1; }, [&] { return beat.exchange(0); });
});

const Scenario own_stack = Program("faulty-write-to-own-stack", [] {
  std::mutex mutex;
  int beat = 0;
  const auto swap = [&](int value) {
    const std::lock_guard lock(mutex);
    return std::exchange(beat, value);
  };
  count_rounds_of_loop([&] { swap(1); }, [&] { return swap(0); });
});

const Scenario tried_lock = Program("faulty-lock-that-is-tried", [] {
  std::mutex mutex;
  const auto is_free = [&] { return std::unique_lock(mutex, std::try_to_lock).owns_lock(); };
  count_rounds_of_loop([&] { const std::lock_guard lock(mutex); },
                       [&] { return is_free() && !is_free() ? 1 : 0; });
});

const Scenario library_call = Program("faulty-call-of-the-library", [] {
  static unsigned seed = 1;
  std::atomic<bool> stops{false};
  side_by_side(
      [&] {
        while (!stops) rand_r(&seed);
      },
      [&] { stops = true; });
  unsigned after_five = 1;
  for (int i = 0; i < 5; ++i) rand_r(&after_five);
  expect(seed != after_five);
});

const Scenario last_value = Program("faulty-value-of-a-failed-try", [] {
  std::atomic<int> state{0};
  int before = 0;
  side_by_side([&] { state = 1, state = 2; },
               [&] {
                 int last = 0;
                 for (int now = state; now != 2; now = state) last = now;
                 before = last;
               });
  expect(before != 1);
});

const Scenario weaker_retry = Program("faulty-retry-that-does-not-acquire", [] {
  static std::atomic<int> count;
  static std::atomic<int> data;
  side_by_side([] { data.store(1, relaxed), count.fetch_add(1, release); },
               [] {
                 int old = count.load(acquire);
                 while (!count.compare_exchange_strong(old, old + 2, relaxed, relaxed)) continue;
                 expect(old == 0 || data.load(relaxed) == 1);
               });
});

const Scenario failed_try_races = Program("faulty-read-in-a-failed-try", [] {
  static std::atomic<bool> is_done;
  static int progress;
  side_by_side(
      [] {
        while (!is_done) print(progress);
      },
      [] { progress = 1, is_done = true; });
});

const Scenario spin_then_sleep = Program("faulty-sleep-after-300-spins", [] {
  static std::atomic<bool> is_set;
  static std::mutex mutex;
  static std::condition_variable changed;
  side_by_side(
      [] {
        for (int i = 0; i < 300; ++i) {
          if (is_set) return;
        }
        std::unique_lock lock(mutex);
        changed.wait(lock);
      },
      [] { is_set = true, changed.notify_one(); });
});

const Scenario ticket_lock = Program("correct-ticket-lock", [] {
  static std::atomic<unsigned> next;
  static std::atomic<unsigned> serving;
  static int count;
  const auto work = [](int amount) {
    for (const unsigned mine = next.fetch_add(1, relaxed); serving.load(acquire) != mine;) continue;
    count += amount;
    serving.fetch_add(1, release);
  };
  std::array threads{std::thread(work, 1), std::thread(work, 2), std::thread(work, 3),
                     std::thread(work, 4)};
  for (std::thread& thread : threads) thread.join();
  expect(count == 10);
});

const Scenario retries = Program("correct-retries", [] {
  static std::atomic<int> count;
  const auto add = [](int amount) {
    for (;;) {
      if (int old = count; count.compare_exchange_weak(old, old + amount)) return;
    }
  };
  std::array threads{std::thread(add, 1), std::thread(add, 2), std::thread(add, 4),
                     std::thread(add, 8)};
  for (std::thread& thread : threads) thread.join();
  expect(count == 15);
});

const Scenario crosswise = Program("correct-scoped-lock", [] {
  std::array<std::mutex, 2> locks;
  side_by_side([&] { const std::scoped_lock lock(locks[0], locks[1]); },
               [&] { const std::scoped_lock lock(locks[1], locks[0]); });
});

const Scenario shared_polling = Program("correct-polling-under-a-shared-lock", [] {
  std::shared_mutex mutex;
  bool is_set = false;
  side_by_side(
      [&] {
        while ((std::shared_lock(mutex), !is_set)) std::this_thread::yield();
      },
      [&] {
        const std::unique_lock lock(mutex);
        is_set = true;
      });
});

const Scenario back_off = Program("correct-back-off", [] {
  std::atomic<bool> is_done{false};
  side_by_side(
      [&] {
        for (long tries = 0; !is_done; ++tries) std::this_thread::sleep_for(tries * 1us);
      },
      [&] { is_done = true; });
});

const Scenario deadline = Program("correct-watch-of-the-clock", [] {
  std::atomic<bool> is_done{false};
  side_by_side(
      [&] {
        for (const auto end = std::chrono::steady_clock::now() + 10s;
             !is_done && std::chrono::steady_clock::now() < end;)
          continue;
      },
      [&] { is_done = choose(2) == 0; });
});

const Scenario long_run = Program("correct-20000-events", [] {
  std::array<std::atomic<int>, 2> counts{};
  const auto count = [](std::atomic<int>& own) {
    for (int i = 0; i < 10'000; ++i) ++own;
  };
  side_by_side([&] { count(counts[0]); }, [&] { count(counts[1]); });
  expect(counts[0] == counts[1]);
});

// Orders.

template <class Flag, class Between>
void store_buffering(const Between& between) {
  static std::array<std::atomic<Flag>, 2> flags;
  static std::array<Flag, 2> saw;
  const auto side = [&](std::size_t own) {
    flags.at(own).store(1, release);
    between(flags.at(own));
    saw.at(own) = flags.at(1 - own).load(acquire);
  };
  side_by_side([&] { side(0); }, [&] { side(1); });
  expect(saw[0] + saw[1] > 0);
}

const Scenario notify_int = Program("faulty-notify-as-a-fence", [] {
  store_buffering<int>([](auto& flag) { flag.notify_all(); });
});
const Scenario notify_char = Program("faulty-notify-of-a-byte-as-a-fence", [] {
  store_buffering<char>([](auto& flag) { flag.notify_one(); });
});
const Scenario notify_condition = Program("faulty-condition-as-a-fence", [] {
  std::condition_variable changed;
  store_buffering<int>([&](auto&) { changed.notify_all(); });
});
const Scenario failed_try = Program("faulty-failed-try-as-a-fence", [] {
  std::mutex mutex;
  const std::lock_guard lock(mutex);
  std::thread([&] { store_buffering<int>([&](auto&) { expect(!mutex.try_lock()); }); }).join();
});

const Scenario mixed = Program("faulty-relaxed-mixed-word", [] {
  alignas(4) static std::array<std::uint16_t, 2> halves;
  static std::atomic<int> data;
  side_by_side(
      [] { data.store(1, relaxed), __atomic_fetch_add(halves.data(), 1, __ATOMIC_RELAXED); },
      [] {
        expect(__atomic_load_n(reinterpret_cast<std::uint32_t*>(halves.data()), __ATOMIC_RELAXED) ==
                   0 ||
               data.load(relaxed) == 1);
      });
});

template <class Flag>
void wait_for_flag() {
  std::atomic<Flag> flag{0};
  side_by_side([&] { flag.wait(0, relaxed); }, [&] { flag.store(1, relaxed), flag.notify_one(); });
}

const Scenario wait_int = Program("correct-atomic-wait", [] { wait_for_flag<int>(); });
const Scenario wait_char = Program("correct-atomic-wait-on-a-byte", [] { wait_for_flag<char>(); });

const Scenario across_join = Program("correct-seq-cst-across-threads", [] {
  static std::array<std::atomic<int>, 3> cells;
  std::array<int, 2> saw{};
  cells[2].fetch_add(1, relaxed);
  side_by_side(
      [&] {
        std::thread([] { cells[0] = 1; }).join();
        saw[0] = cells[1];
      },
      [&] {
        cells[1] = 1;
        std::thread([&] { saw[1] = cells[0]; }).join();
      });
  expect(saw[0] + saw[1] > 0);
});

const Scenario weak_cas = Program("faulty-weak-cas-on-an-old-store", [] {
  std::atomic<int> state{0};
  side_by_side([&] { state = 1; },
               [&] {
                 int seen = 0;
                 expect(state.compare_exchange_weak(seen, 2) || seen == 1);
               });
});

// Time.

const Scenario due = Program("faulty-100-timeouts-that-are-due", [] {
  std::timed_mutex mutex;
  std::unique_lock lock(mutex);
  side_by_side([&] { std::this_thread::sleep_for(1s), lock.unlock(); },
               [&] {
                 int tries = 0;
                 while (!std::unique_lock(mutex, 1ms)) expect(++tries < 100);
               });
});

// Lifetimes.

const Scenario late_unlock = Program("faulty-try-of-a-freed-lock", [] {
  auto* mutex = new std::mutex;
  side_by_side([mutex] { static_cast<void>(std::unique_lock(*mutex, std::try_to_lock)); },
               [mutex] { delete mutex; });
});

std::atomic<std::atomic<int>*> lent;

[[gnu::noinline]] void lend_local() {
  std::atomic<int> local{0};
  lent = &local;
  lent = nullptr;
}

const Scenario dead_frame = Program("faulty-dead-frame", [] {
  side_by_side(lend_local, [] {
    if (std::atomic<int>* local = lent) local->store(1);
  });
});

const Scenario unwritten_atomic = Program("faulty-uninitialized-atomic", [] {
  const std::unique_ptr<int, decltype(&std::free)> cell(static_cast<int*>(std::malloc(sizeof(int))),
                                                        std::free);
  side_by_side([&] { __atomic_store_n(cell.get(), 1, __ATOMIC_SEQ_CST); },
               [&] { __atomic_load_n(cell.get(), __ATOMIC_SEQ_CST); });
});

template <bool IsWritten>
void branch_on_new_memory() {
  static std::atomic<int*> shared;
  const auto cell = std::make_unique_for_overwrite<int>();
  // What the heap fills new blocks with.
  if (IsWritten) *cell = static_cast<int>(0xcdcdcdcd);
  shared = cell.get();
  std::thread([] {
    if (*shared == 7) print(7);
  }).join();
}

#ifdef __x86_64__
const Scenario unwritten_branch =
    Program("faulty-branch-on-uninitialized", [] { branch_on_new_memory<false>(); });
#endif
const Scenario written_branch =
    Program("correct-branch-on-the-fill", [] { branch_on_new_memory<true>(); });

const Scenario destroyed = Program("faulty-destroyed-mutex", [] {
  static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  side_by_side([] { pthread_mutex_destroy(&mutex); },
               [] { pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex); });
});

// Threads that run the same code.

std::atomic<int> tickets;

const Scenario twins = Program("correct-eight-twins", [] {
  on_threads<8>([] { ++tickets; });
  expect(tickets == 8);
});

const Scenario joined_apart = Program("faulty-twins-that-are-joined-apart", [] {
  static std::atomic<bool> has_won;
  const auto race = [] {
    if (tickets++ == 0) has_won = true;
  };
  std::thread first(race);
  std::thread second(race);
  first.join();
  expect(has_won);
  second.join();
});

const Scenario named_twins = Program("faulty-twins-that-know-their-names", [] {
  static std::atomic<std::thread::id> winner;
  const auto race = [] {
    if (tickets++ == 0) winner = std::this_thread::get_id();
  };
  std::thread first(race);
  std::thread second(race);
  const std::thread::id name = first.get_id();
  first.join(), second.join();
  expect(winner.load() == name);
});

// Assumptions, and benign races.

template <int Most>
void assume_order() {
  std::atomic<int> turn{0};
  side_by_side([&] { ++turn, ++turn; },
               [&] {
                 const int seen = turn;
                 assume(seen != 2);
                 expect(seen <= Most);
               });
}

const Scenario assumed = Program("correct-assumption", [] { assume_order<1>(); });
const Scenario ill_assumed = Program("faulty-assumption", [] { assume_order<0>(); });
const Scenario vacuous = Program("vacuous", [] { side_by_side([] {}, [] { assume(false); }); });

template <int Least>
void count_racily() {
  static volatile int count;
  const auto add = [] { count = count + 1; };
  side_by_side(add, add);
  expect(count >= Least);
}

const Scenario benign =
    Program("correct-benign-race", [] { count_racily<1>(); }).benign_race("proofs.cpp");
const Scenario lost_update =
    Program("faulty-benign-race", [] { count_racily<2>(); }).benign_race("proofs.cpp");

struct Halves {
  std::mutex mutex;
  std::array<std::atomic<unsigned>, 2> parts{};
};

Scenario with_careless_reader(const char* name, unsigned careless) {
  return Register<Halves, unsigned>(name)
      .write([](Halves& halves, unsigned value) {
        const std::lock_guard lock(halves.mutex);
        halves.parts[0] = value & 0xffff, halves.parts[1] = value & 0xffff0000;
      })
      .read([careless](Halves& halves, Thread me) {
        std::unique_lock lock(halves.mutex, std::defer_lock);
        if (me.index != careless) lock.lock();
        const unsigned low = halves.parts[0];
        return low | halves.parts[1];
      });
}

const Scenario careless_first = with_careless_reader("faulty-first-thread", 0);
const Scenario careless_second = with_careless_reader("faulty-second-thread", 1);

}  // namespace

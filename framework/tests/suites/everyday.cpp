// A GoogleTest suite that knows nothing of Jostle. The tests of Broken have faults.

#include <gtest/gtest.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <sys/timerfd.h>
#include <sys/wait.h>

#include <atomic>
#include <condition_variable>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <future>
#include <random>
#include <thread>

using namespace std::chrono_literals;

namespace {

template <class Work>
void twice(const Work& work) {
  std::thread other(work);
  work();
  other.join();
}

void count_under_a_lock(int times) {
  std::mutex mutex;
  int count = 0;
  twice([&] {
    for (int i = 0; i < times; ++i) {
      const auto item = std::make_unique<std::atomic<int>>(i);
      const std::lock_guard lock(mutex);
      count += *item >= 0 ? 1 : 0;
    }
  });
  EXPECT_EQ(count, 2 * times);
}

int racy_global = 0;
[[gnu::noinline]] void racy_helper() { ++racy_global; }
[[gnu::noinline]] void racy_caller() {
  racy_helper();
  asm volatile("");
}

}  // namespace

TEST(Alone, Passes) { std::ofstream("runs", std::ios::app) << 'x'; }
TEST(Alone, Dies) { EXPECT_DEATH(std::abort(), ""); }
TEST(Alone, Skips) { GTEST_SKIP(); }
TEST(Alone, DISABLED_Fails) { FAIL(); }

class Sized : public testing::TestWithParam<int> {};
TEST_P(Sized, Counts) { count_under_a_lock(GetParam()); }
INSTANTIATE_TEST_SUITE_P(Sound, Sized, testing::Values(1, 3));

TEST(Sound, WorkerOutlivesMain) {
  static std::promise<void>& never = *new std::promise<void>;
  std::thread([] { never.get_future().wait(); }).detach();
}

TEST(Sound, WatchdogOverLongWork) {
  const std::vector<int> numbers(300'000, 1);
  std::atomic<int> same{1};
  auto sum = std::async(std::launch::async, [&] {
    int total = 0;
    for (const int number : numbers) total += number;
    for (int i = 0; i < 20'000; ++i) total += same;
    return total;
  });
  EXPECT_EQ(sum.wait_for(1s), std::future_status::ready);
}

TEST(Sound, TimeoutsEndALittleLate) {
  twice([] {
    std::promise<void> never;
    const std::future<void> future = never.get_future();
    const auto deadline = std::chrono::steady_clock::now() + 1ms;
    const auto began = std::chrono::steady_clock::now();
    future.wait_until(deadline);
    EXPECT_GE(std::chrono::steady_clock::now() - began, 1ms);
  });
}

TEST(Sound, SleepsEndInOrder) {
  std::atomic<int> stage{0};
  std::thread early(
      [&] { std::this_thread::sleep_for(1ms), stage.store(1, std::memory_order_relaxed); });
  std::this_thread::sleep_for(2ms);
  EXPECT_EQ(stage.load(std::memory_order_relaxed), 1);
  early.join();
}

TEST(Sound, WorksUntilStopped) {
  std::atomic<bool> stops{false};
  std::atomic<int> count{0};
  std::thread worker([&] {
    while (!stops) ++count;
  });
  std::this_thread::sleep_for(1ms);
  stops = true;
  worker.join();
  EXPECT_GT(count, 0);
}

TEST(Sound, Timer) {
  const int timer = timerfd_create(CLOCK_MONOTONIC, 0);
  const int set = epoll_create1(0);
  epoll_event event{EPOLLIN, {}};
  epoll_ctl(set, EPOLL_CTL_ADD, timer, &event);
  const auto began = std::chrono::steady_clock::now();
  const itimerspec in_an_hour{{}, {3600, 0}};
  std::thread setter([&] { timerfd_settime(timer, 0, &in_an_hour, nullptr); });
  EXPECT_EQ(epoll_wait(set, &event, 1, -1), 1);
  EXPECT_GE(std::chrono::steady_clock::now() - began, 1h);
  setter.join();
}

TEST(Sound, LeavesAFileInItsTemporaryFolder) {
  const auto path = std::filesystem::temp_directory_path() / "left";
  EXPECT_FALSE(std::filesystem::exists(path));
  std::thread([&] { std::ofstream(path) << "text"; }).join();
}

class FixedFile : public testing::TestWithParam<int> {};
TEST_P(FixedFile, IsItsOwn) {
  std::thread([] { std::ofstream("fixed") << getpid(); }).join();
  count_under_a_lock(300);
  int owner = 0;
  std::ifstream("fixed") >> owner;
  EXPECT_EQ(owner, getpid());
  EXPECT_TRUE(std::filesystem::remove("fixed"));
}
INSTANTIATE_TEST_SUITE_P(Sound, FixedFile, testing::Values(0, 1));

TEST(Sound, WorkerBlocksSignalsAndHasAssembly) {
  int lock = 0;
  int count = 0;
  twice([&] {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    const auto exchange = [&](int value) {
#ifdef __x86_64__
      asm volatile("xchg %0, %1" : "+r"(value), "+m"(lock) : : "memory");
      return value;
#else
      return __atomic_exchange_n(&lock, value, __ATOMIC_SEQ_CST);
#endif
    };
    while (exchange(1) == 1) continue;
    ++count;
    exchange(0);
  });
  EXPECT_EQ(count, 2);
}

TEST(Sound, ThreadsFindFreshThreadLocals) {
  static thread_local std::string name;
  for (int i = 0; i < 40; ++i)
    std::thread([] { EXPECT_EQ(std::exchange(name, std::string(99, 'x')), ""); }).join();
}

TEST(Long, KeepsItsMemory) {
  const auto kilobytes = [] {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_maxrss;
  };
  // Until then, freed blocks are kept out of use.
  count_under_a_lock(300'000);
  const long before = kilobytes();
  count_under_a_lock(600'000);
  EXPECT_LT(kilobytes() - before, 5000);
}

TEST(Unseen, Fork) {
  std::thread other([] {});
  const pid_t child = fork();
  if (child == 0) _exit(0);
  EXPECT_EQ(waitpid(child, nullptr, 0), child);
  other.join();
}

// The simulation has one real thread at work.
TEST(Unseen, KernelsIdOfAThread) {
  const std::string first = std::filesystem::read_symlink("/proc/thread-self");
  std::thread([&] { EXPECT_NE(first, std::filesystem::read_symlink("/proc/thread-self")); }).join();
}

// It fails once, in whichever run comes second.
TEST(Unseen, DependsOnEarlierRuns) {
  twice([] {});
  const auto runs = std::filesystem::file_size("earlier");
  std::ofstream("earlier", std::ios::app) << 'x';
  EXPECT_NE(runs, 1U);
}

TEST(Broken, LostIncrementAndRace) {
  std::atomic<int> count{0};
  twice([&] { count = count + 1; });
  std::puts("<its own & output>");
  EXPECT_EQ(count, 2) << "one was lost";
  if (count != 2) twice(racy_caller);
}

TEST(Broken, Race) { twice(racy_caller); }

TEST(Broken, LateInALongRun) {
  count_under_a_lock(20'000);
  std::atomic<int> count{0};
  twice([&] {
    for (int i = 0; i < 20; ++i) count = count + 1;
  });
  EXPECT_EQ(count, 40);
}

TEST(Broken, PollsForEver) {
  std::atomic<int> count{0};
  twice([&] { count = count + 1; });
  while (count != 2) std::this_thread::sleep_for(1ms);
}

TEST(Broken, ByChance) {
  std::atomic<int> count{0};
  twice([&] { count = count + 1; });
  EXPECT_TRUE(count == 2 || std::random_device()() % 4 != 0);
}

TEST(Broken, UseAfterFree) {
  auto* shared = new std::atomic<int>(0);
  std::thread other([=] { ++*shared; });
  delete shared;
  other.join();
}

// Programs that start threads, each way of doing so beside a fault that it can hide.
#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <condition_variable>
#include <cstdio>
#include <fstream>
#include <future>
#include <jostle/program.hpp>
#include <memory>
#include <mutex>
#include <thread>

using namespace jostle;

namespace {

template <class F>
void in_two_threads(F body) {
  std::thread other(body, 1);
  body(0);
  other.join();
}

void count_twice(bool is_atomic) {
  std::atomic<int> count{0};
  in_two_threads([&](int /*me*/) { is_atomic ? void(++count) : void(count = count + 1); });
  expect(count == 2);
}

void lock_both(bool in_one_order) {
  std::array<std::mutex, 2> mutexes;
  in_two_threads([&](int me) {
    const std::size_t first = in_one_order ? 0 : static_cast<std::size_t>(me);
    const std::lock_guard outer(mutexes[first]);
    const std::lock_guard inner(mutexes[1 - first]);
  });
}

void hand_over(std::memory_order order) {
  int data = 0;
  std::atomic<bool> is_ready{false};
  std::thread writer([&] { data = 7, is_ready.store(true, order); });
  if (is_ready) print(data);
  writer.join();
}

void free_shared(bool joins_first) {
  auto* shared = new std::atomic<int>(0);
  std::thread user([shared] { ++*shared; });
  if (joins_first) user.join();
  delete shared;
  if (!joins_first) user.join();
}

void stop_by_token() {
  std::mutex mutex;
  std::condition_variable_any never;
  const std::jthread waiter([&](const std::stop_token& token) {
    std::unique_lock lock(mutex);
    expect(!never.wait(lock, token, [] { return false; }));
  });
}

void use_futures() {
  std::promise<int> promise;
  std::future<int> sum =
      std::async(std::launch::async, [&] { return promise.get_future().get() + 1; });
  promise.set_value(41);
  expect(sum.get() == 42);
}

void destroy_thread_locals() {
  static std::atomic<int> alive{0};
  struct Tracked {
    Tracked() { ++alive; }
    Tracked(const Tracked&) = delete;
    ~Tracked() { --alive; }
  };
  std::thread([] {
    thread_local const Tracked tracked;
    expect(alive == 1);
  }).join();
  expect(alive == 0);
}

void exit_with_a_result() {
  static int runs = 0;
  expect(++runs == 1, "each run starts with fresh statics");
  pthread_t thread{};
  pthread_create(
      &thread, nullptr, [](void* given) -> void* { pthread_exit(given); }, &runs);
  void* result = nullptr;
  expect(pthread_join(thread, &result) == 0 && result == &runs);
}

void talk_by_pipe(bool writes) {
  std::array<int, 2> ends{};
  expect(pipe(ends.data()) == 0);
  int data = 0;
  std::thread writer([&] { data = 7, expect(!writes || write(ends[1], "x", 1) == 1); });
  char letter = 0;
  expect(read(ends[0], &letter, 1) == 1 && letter == 'x' && data == 7);
  writer.join();
  close(ends[0]), close(ends[1]);
}

void poll_an_eventfd() {
  pollfd event{eventfd(0, 0), POLLIN, 0};
  std::thread writer([fd = event.fd] { eventfd_write(fd, 3); });
  eventfd_t count = 0;
  expect(poll(&event, 1, -1) == 1 && eventfd_read(event.fd, &count) == 0 && count == 3);
  writer.join();
  close(event.fd);
}

void leave_a_thread(bool ends) {
  const auto is_over = std::make_shared<std::atomic<bool>>(false);
  std::thread([is_over] {
    while (!*is_over) std::this_thread::yield();
  }).detach();
  *is_over = ends;
}

/// As a pool in a static does, whose destructor would have stopped it.
void keep_a_worker() {
  static std::promise<void> never;
  std::thread([held = std::make_unique<int>()] { never.get_future().wait(); }).detach();
}

/// Its state is in the C library, where no snapshot reaches.
std::ofstream global_stream("/dev/null");
void use_a_global_stream() {
  std::thread([] { global_stream << "text\n"; }).join();
  global_stream.close();
  expect(global_stream.good());
}

/// The kernel cannot write to the pages that a snapshot protects.
void read_into_a_static() {
  static std::array<char, 1 << 16> buffer;
  std::FILE* zeros = std::fopen("/dev/zero", "r");
  std::thread([&] { expect(std::fread(buffer.data(), buffer.size(), 1, zeros) == 1); }).join();
  std::fclose(zeros);
}

void print_a_choice() { print(choose(3)); }

template <class F>
auto sound(const char* name, F body) {
  return Program(name, body).claims(race_free, weak_memory_safe, leak_free);
}

const std::array<Scenario, 25> scenarios{
    sound("sound-count", [] { count_twice(true); }),
    sound("sound-lock-order", [] { lock_both(true); }),
    sound("sound-hand-over", [] { hand_over(std::memory_order_release); }),
    sound("sound-free", [] { free_shared(true); }),
    sound("sound-stop-token", stop_by_token),
    sound("sound-futures", use_futures),
    sound("sound-thread-locals", destroy_thread_locals),
    sound("sound-pthread-exit", exit_with_a_result),
    sound("sound-pipe", [] { talk_by_pipe(true); }),
    sound("sound-eventfd", poll_an_eventfd),
    sound("sound-detached", [] { leave_a_thread(true); }),
    sound("sound-choice", print_a_choice),
    Program("broken-count", [] { count_twice(false); }).violates(crash_free),
    Program("broken-lock-order", [] { lock_both(false); }).violates(deadlock_free),
    Program("broken-hand-over", [] { hand_over(std::memory_order_relaxed); }).violates(race_free),
    Program("broken-free", [] { free_shared(false); }).violates(crash_free),
    Program("broken-pipe", [] { talk_by_pipe(false); }).violates(deadlock_free),
    Program("broken-detached", [] { leave_a_thread(false), pthread_exit(nullptr); })
        .violates(deadlock_free),
    sound("sound-spinning-daemon", [] { leave_a_thread(false); }),
    sound("sound-sleeping-daemon", keep_a_worker),
    sound("sound-exit", [] { keep_a_worker(), std::exit(0); }),
    sound("sound-library-state", use_a_global_stream),
    sound("sound-read-into-static", read_into_a_static),
    Program("broken-after-library-state", [] { use_a_global_stream(), count_twice(false); })
        .violates(crash_free),
    Program("broken-choice", [] { expect(choose(5) != 3 || choose(2) == 0); }).violates(crash_free),
};

}  // namespace

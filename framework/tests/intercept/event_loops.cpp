// Threads that meet through descriptors, timers and signals. Real threads prove each sound program
// against the kernel.

#include <fcntl.h>
#include <poll.h>
#include <semaphore.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>

#include <atomic>
#include <csignal>
#include <jostle/program.hpp>
#include <mutex>
#include <thread>

#include "descriptors.hpp"

using namespace descriptors;
using jostle::expect;

namespace {

char next_byte(int file) {
  char byte = 0;
  return read(file, &byte, 1) == 1 ? byte : '\0';
}

void put(int file) { expect(write(file, "x", 1) == 1); }

/// The other pipe carries nothing that the reader waits for.
void hand_over(bool is_by_the_same_pipe) {
  const Ends first = Ends::of_pipe();
  const Ends second = Ends::of_pipe();
  int data = 0;
  const std::jthread other([&] {
    if (!is_by_the_same_pipe) put(first.out);
    data = 1;
    put(is_by_the_same_pipe ? first.out : second.out);
  });
  pollfd asked{first.in, POLLIN, 0};
  expect(poll(&asked, 1, -1) == 1 && data >= (is_by_the_same_pipe ? 1 : 0));
}

void send_more_than_fits() {
  // In statics, which a snapshot would protect from the kernel.
  static std::array<char, 300'000> sent;
  static std::array<char, sent.size()> received;
  const Ends ends = Ends::of_sockets();
  sent.back() = 'z';
  const std::jthread sender(
      [&] { expect(write(ends.out, sent.data(), sent.size()) == std::ssize(sent)); });
  expect(recv(ends.in, received.data(), received.size(), MSG_WAITALL) == std::ssize(sent) &&
         received.back() == 'z');
}

void echo(std::uint16_t port) {
  const File listener = bound(SOCK_STREAM, port);
  expect(listener >= 0 && (port == 0 || Address::of(listener).port() == port));
  int requests = 0;
  const std::jthread server([&] {
    const File connection = accept(listener, nullptr, nullptr);
    for (; next_byte(connection) != 0; put(connection)) ++requests;
  });
  const File client = connected_to(Address::of(listener));
  put(client);
  expect(next_byte(client) == 'x' && requests == 1);
  // No port is left in TIME_WAIT.
  const linger at_once{1, 0};
  setsockopt(client, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
}

void read_on_edges(bool drains) {
  const Ends ends = Ends::of_pipe(O_NONBLOCK);
  const File set = watching(ends.in, EPOLLIN | EPOLLET);
  const std::jthread writer([&] { put(ends.out), put(ends.out); });
  for (int count = 0; count < 2;) {
    epoll_event event{};
    expect(epoll_wait(set, &event, 1, -1) == 1);
    while (next_byte(ends.in) != 0 && (++count, drains)) continue;
  }
}

/// `poll` reports a hang-up always, and `select` only of a file that is to be read.
void select_beside_a_hang_up() {
  Ends ends = Ends::of_pipe();
  const std::jthread other([&] { ends.out.close_now(); });
  fd_set failed{};
  FD_SET(ends.in, &failed);
  timeval limit{0, 300};
  expect(select(ends.in + 1, nullptr, nullptr, &failed, &limit) == 0);
}

void arm_a_timer_that_is_awaited() {
  const File timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK);
  const std::jthread other([&] {
    const itimerspec soon{{}, {0, 50'000}};
    timerfd_settime(timer, 0, &soon, nullptr);
  });
  pollfd asked{timer, POLLIN, 0};
  const int milliseconds = jostle::choose(2) == 0 ? -1 : 0;
  while (poll(&asked, 1, milliseconds) == 0) continue;
}

void stop_a_reader(bool joins_before_closing) {
  Ends ends = Ends::of_sockets();
  std::jthread reader([file = ends.in.number] { next_byte(file); });
  shutdown(ends.in, SHUT_RDWR);
  if (joins_before_closing) reader.join();
  ends.in.close_now();
}

void close_twice(bool is_by_another_thread) {
  const int file = eventfd(0, 0);
  const auto close_it = [&] { close(file); };
  is_by_another_thread ? std::thread(close_it).join() : close_it();
  expect(fcntl(file, F_GETFD) < 0 && close(file) < 0);
}

/// The flag keeps the write before the close, but does not order them.
void close_after_a_relaxed_flag() {
  const int file = eventfd(0, 0);
  std::atomic<bool> is_done{false};
  const std::jthread other(
      [&] { eventfd_write(file, 1), is_done.store(true, std::memory_order_relaxed); });
  while (!is_done.load(std::memory_order_relaxed)) continue;
  close(file);
}

sigset_t only(int signal) {
  sigset_t set;
  sigemptyset(&set), sigaddset(&set, signal);
  return set;
}

void handle(int signal, void (*handler)(int), int flags = 0) {
  struct sigaction action {};
  action.sa_handler = handler, action.sa_flags = flags;
  sigaction(signal, &action, nullptr);
}

void lock_in_a_handler(bool is_masked) {
  static std::mutex mutex;
  handle(SIGUSR1, [](int /*signal*/) { const std::lock_guard guard(mutex); });
  std::jthread worker([&] {
    const sigset_t set = only(SIGUSR1);
    if (is_masked) pthread_sigmask(SIG_BLOCK, &set, nullptr);
    mutex.lock(), mutex.unlock();
    pthread_sigmask(SIG_UNBLOCK, &set, nullptr);
  });
  pthread_kill(worker.native_handle(), SIGUSR1);
}

void interrupt_a_read(int flags) {
  handle(
      SIGUSR1, [](int /*signal*/) {}, flags);
  const Ends ends = Ends::of_pipe();
  std::jthread reader([&] { expect(next_byte(ends.in) == 'x'); });
  pthread_kill(reader.native_handle(), SIGUSR1);
  put(ends.out);
}

/// With `pause` the signal may come just before the sleep.
void sleep_until_a_flag(bool is_atomic) {
  static volatile std::sig_atomic_t has_come = 0;
  handle(SIGUSR1, [](int /*signal*/) { has_come = 1; });
  std::jthread sleeper([&] {
    const sigset_t set = only(SIGUSR1);
    sigset_t usual;
    if (is_atomic) pthread_sigmask(SIG_BLOCK, &set, &usual);
    while (has_come == 0) is_atomic ? sigsuspend(&usual) : pause();
  });
  pthread_kill(sleeper.native_handle(), SIGUSR1);
}

void interrupt_other_waits() {
  static sem_t handled;
  sem_init(&handled, 0, 0);
  handle(SIGUSR1, [](int /*signal*/) { sem_post(&handled); });
  pthread_barrier_t barrier;
  pthread_barrier_init(&barrier, nullptr, 2);
  std::mutex mutex;
  std::atomic<int> stage{0};
  mutex.lock();
  std::jthread waiter([&] {
    mutex.lock(), mutex.unlock();
    expect(stage >= 1);
    pthread_barrier_wait(&barrier);
    expect(stage == 2);
  });
  const auto signal_it = [&] { pthread_kill(waiter.native_handle(), SIGUSR1), sem_wait(&handled); };
  signal_it();
  stage = 1;
  mutex.unlock();
  signal_it();
  stage = 2;
  pthread_barrier_wait(&barrier);
}

void take_signals_in_one_thread() {
  const sigset_t set = only(SIGUSR2);
  pthread_sigmask(SIG_BLOCK, &set, nullptr);
  int data = 0;
  std::jthread taker([&] {
    int signal = 0;
    signalfd_siginfo info{};
    expect(jostle::choose(2) == 0 ? sigwait(&set, &signal) == 0
                                  : read(File(signalfd(-1, &set, 0)), &info, sizeof info) > 0);
    expect(data == 1);
  });
  data = 1;
  pthread_kill(taker.native_handle(), SIGUSR2);
}

void await_a_timer() {
  static sem_t rung;
  sem_init(&rung, 0, 0);
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD;
  event.sigev_notify_function = [](sigval value) {
    sem_post(static_cast<sem_t*>(value.sival_ptr));
  };
  event.sigev_value.sival_ptr = &rung;
  timer_t timer{};
  const itimerspec soon{{}, {0, 50'000}};
  expect(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0 &&
         timer_settime(timer, 0, &soon, nullptr) == 0);
  sem_wait(&rung);
  timer_delete(timer);

  handle(SIGALRM, [](int /*signal*/) { sem_post(&rung); });
  ualarm(50, 0);
  while (sem_wait(&rung) != 0) continue;
}

void lock_in_a_timers_handler() {
  static std::mutex mutex;
  handle(SIGALRM, [](int /*signal*/) { const std::lock_guard guard(mutex); });
  ualarm(1000, 1000);
  for (int i = 0; i < 4; ++i) mutex.lock(), mutex.unlock();
  ualarm(0, 0);
}

template <class Body>
jostle::Scenario sound(const char* name, Body body) {
  return jostle::Program(name, body).claims(jostle::race_free, jostle::weak_memory_safe);
}

template <class Body>
jostle::Scenario broken(const char* name, jostle::Guarantee guarantee, Body body) {
  return jostle::Program(name, body).violates(guarantee);
}

[[maybe_unused]] const std::array<jostle::Scenario, 25> scenarios{
    sound("sound-hand-over", [] { hand_over(true); }),
    broken("broken-other-pipe", jostle::race_free, [] { hand_over(false); }),
    sound("sound-long-write", send_more_than_fits),
    sound("sound-echo", [] { echo(0); }),
    sound("fixed-port", [] { echo(20'417); }),
    jostle::Program("server", [] { accept(File(bound(SOCK_STREAM, 20'418)), nullptr, nullptr); }),
    sound("sound-edges", [] { read_on_edges(true); }),
    broken("broken-edges", jostle::deadlock_free, [] { read_on_edges(false); }),
    sound("sound-select", select_beside_a_hang_up),
    sound("sound-timerfd", arm_a_timer_that_is_awaited),
    sound("sound-stop-reader", [] { stop_a_reader(true); }),
    sound("use-after-close", [] { stop_a_reader(false); }),
    sound("sound-own-second-close", [] { close_twice(false); }),
    sound("double-close", [] { close_twice(true); }),
    broken("broken-close-races", jostle::race_free, close_after_a_relaxed_flag),
    sound("sound-masked-lock", [] { lock_in_a_handler(true); }),
    broken("broken-lock-in-handler", jostle::deadlock_free, [] { lock_in_a_handler(false); }),
    broken("broken-lock-in-timers-handler", jostle::deadlock_free, lock_in_a_timers_handler),
    sound("sound-restarted-read", [] { interrupt_a_read(SA_RESTART); }),
    broken("broken-interrupted-read", jostle::crash_free, [] { interrupt_a_read(0); }),
    sound("sound-sigsuspend", [] { sleep_until_a_flag(true); }),
    broken("broken-pause", jostle::deadlock_free, [] { sleep_until_a_flag(false); }),
    sound("sound-uninterrupted-waits", interrupt_other_waits),
    sound("sound-signal-thread", take_signals_in_one_thread),
    sound("sound-timers", await_a_timer),
};

}  // namespace

// What semaphores, futexes, sleeps and clocks return. The locks are in lock_calls.cpp.
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <sys/select.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <threads.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdint>

#include "return_values.hpp"

using namespace return_values;

namespace {

struct Semaphore {
  explicit Semaphore(unsigned value) { sem_init(&raw, 0, value); }
  ~Semaphore() { sem_destroy(&raw); }
  operator sem_t*() { return &raw; }
  int value_after(int (*call)(sem_t*)) {
    call(&raw);
    int value = -1;
    return sem_getvalue(&raw, &value) == 0 ? value : -errno;
  }
  sem_t raw{};
};

const Row<> semaphores[] = {
    ROW(or_errno(sem_wait(Semaphore(1))), 0),
    ROW(or_errno(sem_trywait(Semaphore(1))), 0),
    ROW(or_errno(sem_trywait(Semaphore(0))), -EAGAIN),
    ROW(or_errno(sem_post(Semaphore(0))), 0),
    ROW(or_errno(sem_post(Semaphore(SEM_VALUE_MAX))), -EOVERFLOW),
    ROW(Semaphore(3).value_after(sem_wait), 2),
    ROW(Semaphore(3).value_after(sem_trywait), 2),
    ROW(Semaphore(0).value_after(sem_trywait), 0),
    ROW(Semaphore(3).value_after(sem_post), 4),
    ROW(Semaphore(SEM_VALUE_MAX).value_after(sem_post), SEM_VALUE_MAX),
    ROW(or_errno(sem_timedwait(Semaphore(1), &zero)), 0),
    ROW(or_errno(sem_timedwait(Semaphore(0), &zero)), -ETIMEDOUT),
    ROW(or_errno(sem_timedwait(Semaphore(0), &negative)), -ETIMEDOUT),
    ROW(or_errno(sem_timedwait(Semaphore(0), &underfull)), -EINVAL),
    ROW(or_errno(sem_clockwait(Semaphore(1), CLOCK_MONOTONIC, &zero)), 0),
    ROW(or_errno(sem_clockwait(Semaphore(0), CLOCK_REALTIME, &zero)), -ETIMEDOUT),
    // The arguments are looked at even if there is no need to wait.
    ROW(or_errno(sem_timedwait(Semaphore(1), &overfull)), -EINVAL),
    ROW(or_errno(sem_clockwait(Semaphore(1), CLOCK_MONOTONIC, &overfull)), -EINVAL),
    ROW(or_errno(sem_clockwait(Semaphore(1), CLOCK_BOOTTIME, &zero)), -EINVAL),
    ROW(UNTIL_SOON(CLOCK_REALTIME, or_errno(sem_timedwait(Semaphore(0), soon))), -ETIMEDOUT),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC, or_errno(sem_clockwait(Semaphore(0), CLOCK_MONOTONIC, soon))),
        -ETIMEDOUT),
};

long last_barrier_wait(int waits) {
  pthread_barrier_t barrier;
  int result = pthread_barrier_init(&barrier, nullptr, 1);
  for (int i = 0; i < waits; ++i) result = pthread_barrier_wait(&barrier);
  pthread_barrier_destroy(&barrier);
  return result;
}

long make_barrier(unsigned count) {
  pthread_barrier_t barrier;
  const int error = pthread_barrier_init(&barrier, nullptr, count);
  return error == 0 ? pthread_barrier_destroy(&barrier) : error;
}

// A once-routine takes no argument, so it counts its runs in errno, which is the caller's own.
void count_run() { ++errno; }

long runs_of_pthread_once() {
  pthread_once_t once = PTHREAD_ONCE_INIT;
  for (int i = 0; i < 2; ++i) {
    // NOLINTNEXTLINE(clang-analyzer-unix.API): no other thread sees the control word.
    if (const int error = pthread_once(&once, count_run)) return -error;
  }
  return errno;
}

long runs_of_call_once() {
  once_flag once = ONCE_FLAG_INIT;
  for (int i = 0; i < 2; ++i) call_once(&once, count_run);
  return errno;
}

/// The key may be one that an earlier call deleted, and must not show that call's value.
bool tss_keeps_value() {
  tss_t key{};
  if (tss_create(&key, nullptr) != thrd_success) return false;
  const bool keeps =
      tss_get(key) == nullptr && tss_set(key, &key) == thrd_success && tss_get(key) == &key;
  tss_delete(key);
  return keeps;
}

bool key_keeps_value() {
  pthread_key_t key{};
  if (pthread_key_create(&key, nullptr) != 0) return false;
  const bool keeps = pthread_getspecific(key) == nullptr && pthread_setspecific(key, &key) == 0 &&
                     pthread_getspecific(key) == &key;
  pthread_key_delete(key);
  return keeps;
}

long membarrier(int command, int flags = 0) {
  return or_errno(syscall(SYS_membarrier, command, flags, 0));
}

const Row<> threads[] = {
    ROW(make_barrier(0), EINVAL),
    ROW(make_barrier(2), 0),
    ROW(last_barrier_wait(1), PTHREAD_BARRIER_SERIAL_THREAD),
    ROW(last_barrier_wait(3), PTHREAD_BARRIER_SERIAL_THREAD),
    ROW(runs_of_pthread_once(), 1),
    ROW(runs_of_call_once(), 1),
    ROW(tss_keeps_value(), true),
    ROW(key_keeps_value(), true),
    ROW(tss_set(PTHREAD_KEYS_MAX, nullptr), thrd_error),
    ROW(pthread_setspecific(PTHREAD_KEYS_MAX, &zero), EINVAL),
    ROW(pthread_getspecific(PTHREAD_KEYS_MAX) == nullptr, true),
    ROW(thrd_current() == pthread_self(), true),
    ROW(gettid() > 0, true),
    ROW(gettid() == syscall(SYS_gettid), true),
    ROW(getpid() == syscall(SYS_getpid), true),
    ROW(sched_getcpu() >= 0, true),
    ROW(sched_getcpu() < sysconf(_SC_NPROCESSORS_CONF), true),
    ROW(or_errno(sched_yield()), 0),
    ROW(or_errno(syscall(SYS_sched_yield)), 0),
    ROW((thrd_yield(), errno), 0),
    ROW(or_errno(syscall(SYS_close, -1)), -EBADF),
};

const Row<> membarriers[] = {
    ROW(membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED), 0),
    ROW(membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED), 0),
    ROW(membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED, 1), -EINVAL),
    ROW(membarrier(MEMBARRIER_CMD_QUERY, 1), -EINVAL),
    ROW(membarrier(1 << 30), -EINVAL),
};

constexpr std::uint32_t word = 7;
constexpr std::uint32_t any_bit = FUTEX_BITSET_MATCH_ANY;

/// Acts on a word that holds `word`, and that nobody else waits on.
long futex(int operation, std::uint32_t value, const timespec* time = nullptr,
           std::uint32_t third = 0, int misalignment = 0) {
  std::array<std::uint32_t, 2> words{word, word};
  char* address = reinterpret_cast<char*>(words.data()) + misalignment;
  long result = 0;
  // A wait may end spuriously.
  do {
    result = or_errno(syscall(SYS_futex, address, operation, value, time, nullptr, third));
  } while (result == 0 && time != nullptr);
  return result;
}

long requeue(int operation, int to_wake, long to_move, std::uint32_t expected = 0) {
  std::uint32_t from = word;
  std::uint32_t to = 0;
  return or_errno(syscall(SYS_futex, &from, operation, to_wake, to_move, &to, expected));
}

constexpr timespec until_soon{0, 20'000};

const Row<> futexes[] = {
    ROW(futex(FUTEX_WAIT, word + 1), -EAGAIN),
    ROW(futex(FUTEX_WAIT_PRIVATE, word + 1, &zero), -EAGAIN),
    ROW(futex(FUTEX_WAIT_PRIVATE, word, &zero), -ETIMEDOUT),
    ROW(futex(FUTEX_WAIT_PRIVATE, word, &negative), -EINVAL),
    ROW(futex(FUTEX_WAIT_PRIVATE, word + 1, &overfull), -EINVAL),
    ROW(futex(FUTEX_WAIT_PRIVATE, word, &zero, 0, 1), -EINVAL),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC, futex(FUTEX_WAIT_PRIVATE, word, &until_soon)), -ETIMEDOUT),
    ROW(futex(FUTEX_WAIT_BITSET_PRIVATE, word + 1, nullptr, any_bit), -EAGAIN),
    ROW(futex(FUTEX_WAIT_BITSET_PRIVATE, word, &zero, 1), -ETIMEDOUT),
    ROW(futex(FUTEX_WAIT_BITSET_PRIVATE, word, &zero, 0), -EINVAL),
    ROW(futex(FUTEX_WAIT_BITSET_PRIVATE, word, &negative, any_bit), -EINVAL),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC, futex(FUTEX_WAIT_BITSET, word, soon, any_bit)), -ETIMEDOUT),
    ROW(UNTIL_SOON(CLOCK_REALTIME,
                   futex(FUTEX_WAIT_BITSET | FUTEX_CLOCK_REALTIME, word, soon, any_bit)),
        -ETIMEDOUT),
    ROW(futex(FUTEX_WAKE, 1), 0),
    ROW(futex(FUTEX_WAKE_PRIVATE, INT_MAX), 0),
    ROW(futex(FUTEX_WAKE_PRIVATE, 1, nullptr, 0, 1), -EINVAL),
    ROW(futex(FUTEX_WAKE | FUTEX_CLOCK_REALTIME, 1), -ENOSYS),
    ROW(futex(FUTEX_WAKE_BITSET_PRIVATE, 1, nullptr, any_bit), 0),
    ROW(futex(FUTEX_WAKE_BITSET_PRIVATE, 1, nullptr, 0), -EINVAL),
    ROW(futex(99, 0), -ENOSYS),
    ROW(requeue(FUTEX_REQUEUE_PRIVATE, 1, INT_MAX), 0),
    ROW(requeue(FUTEX_REQUEUE_PRIVATE, -1, 1), -EINVAL),
    ROW(requeue(FUTEX_CMP_REQUEUE_PRIVATE, 1, INT_MAX, word), 0),
    ROW(requeue(FUTEX_CMP_REQUEUE_PRIVATE, 1, INT_MAX, word + 1), -EAGAIN),
    ROW(requeue(FUTEX_CMP_REQUEUE_PRIVATE, 1, -1, word), -EINVAL),
};

long select_nothing(long seconds, long microseconds, int count = 0) {
  timeval timeout{seconds, microseconds};
  const long result = or_errno(select(count, nullptr, nullptr, nullptr, &timeout));
  // Linux leaves the time that remains, which is none.
  return result == 0 ? timeout.tv_sec + timeout.tv_usec : result;
}

const Row<> sleeps[] = {
    ROW(or_errno(nanosleep(&zero, nullptr)), 0),
    ROW(or_errno(nanosleep(&negative, nullptr)), -EINVAL),
    ROW(or_errno(nanosleep(&overfull, nullptr)), -EINVAL),
    ROW(or_errno(nanosleep(&underfull, nullptr)), -EINVAL),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC, or_errno(nanosleep(&until_soon, nullptr))), 0),
    ROW(clock_nanosleep(CLOCK_BOOTTIME, 0, &instant, nullptr), 0),
    ROW(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &zero, nullptr), 0),
    ROW(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &negative, nullptr), EINVAL),
    ROW(clock_nanosleep(CLOCK_MONOTONIC, 0, &overfull, nullptr), EINVAL),
    ROW(clock_nanosleep(CLOCK_THREAD_CPUTIME_ID, 0, &instant, nullptr), EINVAL),
    ROW(clock_nanosleep(CLOCK_MONOTONIC_RAW, 0, &instant, nullptr), ENOTSUP),
    ROW(clock_nanosleep(no_clock, 0, &instant, nullptr), EINVAL),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC, clock_nanosleep(CLOCK_MONOTONIC, 0, &until_soon, nullptr)), 0),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC, clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, soon, nullptr)),
        0),
    ROW(UNTIL_SOON(CLOCK_REALTIME, clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, soon, nullptr)),
        0),
    ROW(or_errno(usleep(0)), 0),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC, or_errno(usleep(20))), 0),
    ROW(sleep(0), 0),
    // Its -1 would mean a signal.
    ROW(thrd_sleep(&overfull, nullptr), -2),
    ROW(UNTIL_SOON(CLOCK_REALTIME, thrd_sleep(&until_soon, nullptr)), 0),
    ROW(or_errno(poll(nullptr, 0, 0)), 0),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC, or_errno(poll(nullptr, 0, 1))), 0),
    ROW(select_nothing(0, 0), 0),
    ROW(select_nothing(-1, 0), -EINVAL),
    ROW(select_nothing(0, -1), -EINVAL),
    ROW(select_nothing(0, 0, -1), -EINVAL),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC, select_nothing(0, 20)), 0),
};

long read_clock(clockid_t clock) {
  timespec now{-1, -1};
  if (clock_gettime(clock, &now) != 0) return -errno;
  return now.tv_sec >= 0 && now.tv_nsec >= 0 && now.tv_nsec < 1'000'000'000 ? 0 : 1;
}

/// `read` counts in units of `unit` nanoseconds, and may be `lag` units behind.
bool agrees_with(clockid_t clock, long (*read)(), long unit = 1, long lag = 0) {
  const long before = nanoseconds(clock) / unit;
  const long now = read();
  return before - lag <= now && now <= nanoseconds(clock) / unit;
}

long by_gettimeofday() {
  timeval now{};
  return gettimeofday(&now, nullptr) == 0 ? now.tv_sec * 1'000'000 + now.tv_usec : -1;
}

long by_time() {
  time_t stored = 0;
  const time_t now = time(&stored);
  return now == stored ? now : -1;
}

long by_timespec_get(int base) {
  timespec now{};
  return timespec_get(&now, base) == 0 ? -1 : now.tv_sec * 1'000'000'000 + now.tv_nsec;
}

const Row<> clocks[] = {
    ROW(read_clock(CLOCK_REALTIME), 0),
    ROW(read_clock(CLOCK_REALTIME_COARSE), 0),
    ROW(read_clock(CLOCK_MONOTONIC), 0),
    ROW(read_clock(CLOCK_MONOTONIC_COARSE), 0),
    ROW(read_clock(CLOCK_MONOTONIC_RAW), 0),
    ROW(read_clock(CLOCK_BOOTTIME), 0),
    ROW(read_clock(CLOCK_PROCESS_CPUTIME_ID), 0),
    ROW(read_clock(CLOCK_THREAD_CPUTIME_ID), 0),
    ROW(read_clock(no_clock), -EINVAL),
    ROW(by_timespec_get(12345), -1),
    ROW(agrees_with(CLOCK_MONOTONIC, [] { return nanoseconds(CLOCK_MONOTONIC); }), true),
    ROW(agrees_with(CLOCK_REALTIME, [] { return by_timespec_get(TIME_UTC); }), true),
    ROW(agrees_with(CLOCK_REALTIME, by_gettimeofday, 1000), true),
    // It moves only with the kernel's tick.
    ROW(agrees_with(CLOCK_REALTIME, by_time, 1'000'000'000, 1), true),
};

struct Tables {
  static void check(Mismatches& mismatches, jostle::Thread /*thread*/) {
    mismatches.check(semaphores);
    mismatches.check(threads);
    mismatches.check(futexes);
    mismatches.check(sleeps);
    mismatches.check(clocks);
    // A kernel may be built without it.
    const long commands = membarrier(MEMBARRIER_CMD_QUERY);
    if (commands > 0 && (commands & MEMBARRIER_CMD_PRIVATE_EXPEDITED) != 0)
      mismatches.check(membarriers);
  }
};

const jostle::Scenario scenario = checking<Tables>("sound-return-values");

}  // namespace

// Semaphores, futexes, sleeps, the clock, and what tells threads apart.
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdarg>

#include "hooks/waiting.hpp"

namespace jostle {
namespace {

int fail_with(int error) {
  errno = error;
  return -1;
}

/// Trying a semaphore never blocks, so the real one can hold the count.
int take_permit(const Waitable& waitable, sem_t* semaphore, VirtualTime timeout) {
  if (waitable.acquire(timeout, [&] { return JOSTLE_REAL(sem_trywait)(semaphore) == 0; })) return 0;
  return fail_with(timeout == 0 ? EAGAIN : ETIMEDOUT);
}

int sleep_for(const Waitable& waitable, VirtualTime nanoseconds) {
  this_thread.runtime->scheduler().skip_time(std::min(nanoseconds, no_timeout >> 16));
  waitable.yield();
  return 0;
}

long futex_on_fibers(const Waitable& futex, const std::array<long, 6>& arguments) {
  Runtime& runtime = *this_thread.runtime;
  const int command = static_cast<int>(arguments[1]) & FUTEX_CMD_MASK;
  const bool waits = command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET;
  if (!waits && command != FUTEX_WAKE && command != FUTEX_WAKE_BITSET) {
    runtime.fail(End::unsupported, "uses a futex operation other than wait and wake", nullptr);
  }
  futex.await_turn(waits ? StepKind::sleep : StepKind::wake);
  // The kernel orders the futex word against the queue of sleepers with a full fence.
  if (MemoryModel* memory = runtime.memory()) memory->fence(std::memory_order_seq_cst);
  if (!waits) {
    // Sleepers are not told apart by their bits, so all are woken, as is always allowed.
    return static_cast<long>(
        futex.wake(command == FUTEX_WAKE ? static_cast<std::uint32_t>(arguments[2]) : SIZE_MAX));
  }
  if (*reinterpret_cast<const int*>(arguments[0]) != static_cast<int>(arguments[2]))
    return fail_with(EAGAIN);
  VirtualTime timeout = virtual_time_of(reinterpret_cast<const timespec*>(arguments[3]));
  if (command == FUTEX_WAIT && timeout != no_timeout) timeout += runtime.scheduler().time();
  const bool woken = futex.sleep(timeout);
  if (MemoryModel* memory = runtime.memory()) memory->fence(std::memory_order_seq_cst);
  return woken ? 0 : fail_with(ETIMEDOUT);
}

/// The subject is about to ask which thread it is on.
void tell_threads_apart() {
  Runtime* runtime = this_thread.runtime;
  if (runtime == nullptr || runtime->contexts().has_separate_storage()) return;
  this_thread.runtime = nullptr;
  runtime->contexts().separate_storage();
}

}  // namespace

void real_semaphore_post(sem_t& semaphore) { JOSTLE_REAL(sem_post)(&semaphore); }

void real_semaphore_wait(sem_t& semaphore) {
  while (JOSTLE_REAL(sem_wait)(&semaphore) != 0) continue;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {
int sem_wait(sem_t* semaphore) {
  JOSTLE_OFF_FIBERS(sem_wait, semaphore);
  return take_permit(Waitable(semaphore), semaphore, no_timeout);
}

int sem_trywait(sem_t* semaphore) noexcept {
  JOSTLE_OFF_FIBERS(sem_trywait, semaphore);
  return take_permit(Waitable(semaphore), semaphore, 0);
}

int sem_timedwait(sem_t* semaphore, const timespec* until) {
  JOSTLE_OFF_FIBERS(sem_timedwait, semaphore, until);
  return take_permit(Waitable(semaphore), semaphore, virtual_time_of(until));
}

int sem_clockwait(sem_t* semaphore, clockid_t clock, const timespec* until) {
  JOSTLE_OFF_FIBERS(sem_clockwait, semaphore, clock, until);
  return take_permit(Waitable(semaphore), semaphore, virtual_time_of(until));
}

int sem_post(sem_t* semaphore) noexcept {
  JOSTLE_OFF_FIBERS(sem_post, semaphore);
  const Waitable waitable(semaphore);
  waitable.await_turn(StepKind::unlock);
  waitable.release();
  return JOSTLE_REAL(sem_post)(semaphore);
}

int sched_yield() noexcept {
  JOSTLE_OFF_FIBERS(sched_yield);
  return sleep_for(Waitable(nullptr), 0);
}

int nanosleep(const timespec* duration, timespec* left) {
  JOSTLE_OFF_FIBERS(nanosleep, duration, left);
  return sleep_for(Waitable(nullptr), virtual_time_of(duration));
}

int clock_nanosleep(clockid_t clock, int flags, const timespec* time, timespec* left) {
  JOSTLE_OFF_FIBERS(clock_nanosleep, clock, flags, time, left);
  const VirtualTime from =
      (flags & TIMER_ABSTIME) != 0 ? this_thread.runtime->scheduler().time() : 0;
  return sleep_for(Waitable(nullptr), std::max(from, virtual_time_of(time)) - from);
}

int usleep(useconds_t microseconds) {
  JOSTLE_OFF_FIBERS(usleep, microseconds);
  return sleep_for(Waitable(nullptr), VirtualTime{microseconds} * 1000);
}

int clock_gettime(clockid_t clock, timespec* time) noexcept {
  JOSTLE_OFF_FIBERS(clock_gettime, clock, time);
  Scheduler& scheduler = this_thread.runtime->scheduler();
  scheduler.skip_time(1000);
  scheduler.drifted();
  constexpr VirtualTime second = 1'000'000'000;
  *time = {static_cast<time_t>(scheduler.time() / second),
           static_cast<long>(scheduler.time() % second)};
  return 0;
}

long syscall(long number, ...) noexcept {
  std::array<long, 6> arguments{};
  va_list list;
  va_start(list, number);
  for (long& argument : arguments) argument = va_arg(list, long);
  va_end(list);
  if (this_thread.runtime != nullptr && number == SYS_gettid) return gettid();
  if (this_thread.runtime != nullptr && number == SYS_futex)
    return futex_on_fibers(Waitable(reinterpret_cast<void*>(arguments[0])), arguments);
  return JOSTLE_REAL(syscall)(number, arguments[0], arguments[1], arguments[2], arguments[3],
                              arguments[4], arguments[5]);
}

pid_t gettid() noexcept {
  JOSTLE_OFF_FIBERS(gettid);
  return getpid() + static_cast<pid_t>(this_thread.runtime->scheduler().current());
}

pthread_t pthread_self() noexcept {
  tell_threads_apart();
  return JOSTLE_REAL(pthread_self)();
}

int pthread_setspecific(pthread_key_t key, const void* value) noexcept {
  tell_threads_apart();
  return JOSTLE_REAL(pthread_setspecific)(key, value);
}

int pthread_once(pthread_once_t* once, void (*initialize)()) {
  JOSTLE_OFF_FIBERS(pthread_once, once, initialize);
  Scheduler& scheduler = this_thread.runtime->scheduler();
  // As with a static, the initializer's steps do not count.
  const auto end_quiet = [](Fiber* fiber) { --fiber->quiet; };
  const std::unique_ptr<Fiber, decltype(end_quiet)> quiet(&scheduler.self());
  ++quiet->quiet;
  return JOSTLE_REAL(pthread_once)(once, initialize);
}

int pthread_create(pthread_t* thread, const pthread_attr_t* attributes, void* (*body)(void*),
                   void* argument) noexcept {
  JOSTLE_OFF_FIBERS(pthread_create, thread, attributes, body, argument);
  this_thread.runtime->fail(End::unsupported, "starts threads of its own", nullptr);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle

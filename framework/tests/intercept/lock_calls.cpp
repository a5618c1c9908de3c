// What the locks of POSIX and C11 return, alone and while another thread holds them.
#include <pthread.h>
#include <threads.h>
#include <unistd.h>

#include <array>
#include <deque>

#include "return_values.hpp"

using namespace return_values;

namespace {

struct Kind {
  const char* name;
  int type;
  int robustness = PTHREAD_MUTEX_STALLED;
  int protocol = PTHREAD_PRIO_NONE;

  bool is_recursive() const { return type == PTHREAD_MUTEX_RECURSIVE; }
  bool is_checking() const { return type == PTHREAD_MUTEX_ERRORCHECK; }
  bool is_plain() const {
    return robustness == PTHREAD_MUTEX_STALLED && protocol == PTHREAD_PRIO_NONE;
  }
  /// An inheriting mutex passes a negative deadline to the kernel, which refuses it.
  int negative_error() const { return protocol == PTHREAD_PRIO_INHERIT ? EINVAL : ETIMEDOUT; }
  /// Unlocking the others without holding them is undefined.
  bool knows_owner() const { return is_recursive() || is_checking() || !is_plain(); }
};

constexpr Kind normal{"normal", PTHREAD_MUTEX_NORMAL};
constexpr Kind error_checking{"error-checking", PTHREAD_MUTEX_ERRORCHECK};
constexpr Kind recursive{"recursive", PTHREAD_MUTEX_RECURSIVE};
constexpr std::array<Kind, 10> kinds{{
    normal,
    error_checking,
    recursive,
    {"adaptive", PTHREAD_MUTEX_ADAPTIVE_NP},
    {"robust", PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_ROBUST},
    {"robust error-checking", PTHREAD_MUTEX_ERRORCHECK, PTHREAD_MUTEX_ROBUST},
    {"robust recursive", PTHREAD_MUTEX_RECURSIVE, PTHREAD_MUTEX_ROBUST},
    {"inheriting", PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_STALLED, PTHREAD_PRIO_INHERIT},
    {"inheriting error-checking", PTHREAD_MUTEX_ERRORCHECK, PTHREAD_MUTEX_STALLED,
     PTHREAD_PRIO_INHERIT},
    {"inheriting recursive", PTHREAD_MUTEX_RECURSIVE, PTHREAD_MUTEX_STALLED, PTHREAD_PRIO_INHERIT},
}};

/// A row makes one as a temporary, and may leave it in any state.
struct Mutex {
  explicit Mutex(const Kind& its_kind, int holds = 0) : kind(its_kind) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, kind.type);
    pthread_mutexattr_setrobust(&attributes, kind.robustness);
    pthread_mutexattr_setprotocol(&attributes, kind.protocol);
    pthread_mutex_init(&raw, &attributes);
    pthread_mutexattr_destroy(&attributes);
    for (int i = 0; i < holds; ++i) pthread_mutex_lock(&raw);
  }
  Mutex(const Mutex&) = delete;
  /// A robust mutex that stayed locked would stay on its thread's list.
  ~Mutex() {
    if (is_destroyed) return;
    holds_after(0);
    pthread_mutex_destroy(&raw);
  }
  operator pthread_mutex_t*() { return &raw; }

  /// Releases it. Gives how many times it was held, or the negated error if there is one.
  int holds_after(int error) {
    int holds = 0;
    if (kind.knows_owner()) {
      while (holds < 9 && pthread_mutex_unlock(&raw) == 0) ++holds;
    } else {
      holds = pthread_mutex_trylock(&raw) == EBUSY ? 1 : 0;
      pthread_mutex_unlock(&raw);
    }
    return error == 0 ? holds : -error;
  }
  template <class... Rest>
  int holds_after(int (*call)(pthread_mutex_t*, Rest...), std::type_identity_t<Rest>... rest) {
    return holds_after(call(&raw, rest...));
  }
  int destroy() {
    const int error = pthread_mutex_destroy(&raw);
    is_destroyed = error == 0;
    return error;
  }

  Kind kind;
  pthread_mutex_t raw{};
  bool is_destroyed = false;
};

const Row<const Kind> any_mutex[] = {
    ROW(Mutex(given).holds_after(pthread_mutex_lock), 1),
    ROW(Mutex(given).holds_after(pthread_mutex_trylock), 1),
    ROW(Mutex(given).holds_after(pthread_mutex_timedlock, &zero), 1),
    ROW(Mutex(given).holds_after(pthread_mutex_clocklock, CLOCK_MONOTONIC, &zero), 1),
    ROW(Mutex(given, 1).holds_after(pthread_mutex_unlock), 0),
    // A deadline is looked at only if the call must wait, but a clock always is.
    ROW(pthread_mutex_timedlock(Mutex(given), &overfull), 0),
    ROW(pthread_mutex_clocklock(Mutex(given), CLOCK_BOOTTIME, &zero), EINVAL),
    ROW(pthread_mutex_consistent(Mutex(given, 1)), EINVAL),
    ROW(Mutex(given).destroy(), 0),
};

const Row<const Kind> unchecked_mutex[] = {
    ROW(pthread_mutex_trylock(Mutex(given, 1)), EBUSY),
    ROW(pthread_mutex_timedlock(Mutex(given, 1), &zero), ETIMEDOUT),
    ROW(pthread_mutex_timedlock(Mutex(given, 1), &negative) == given.negative_error(), true),
    ROW(pthread_mutex_timedlock(Mutex(given, 1), &overfull), EINVAL),
    ROW(pthread_mutex_clocklock(Mutex(given, 1), CLOCK_MONOTONIC, &zero), ETIMEDOUT),
};

const Row<const Kind> checking_mutex[] = {
    ROW(pthread_mutex_lock(Mutex(given, 1)), EDEADLK),
    ROW(pthread_mutex_timedlock(Mutex(given, 1), &zero), EDEADLK),
    ROW(pthread_mutex_timedlock(Mutex(given, 1), &overfull), EDEADLK),
    ROW(pthread_mutex_clocklock(Mutex(given, 1), CLOCK_MONOTONIC, &zero), EDEADLK),
    // POSIX says EBUSY for all, but glibc differs for the robust and the inheriting.
    ROW(pthread_mutex_trylock(Mutex(given, 1)) == (given.is_plain() ? EBUSY : EDEADLK), true),
};

const Row<const Kind> recursive_mutex[] = {
    ROW(Mutex(given, 2).holds_after(pthread_mutex_lock), 3),
    ROW(Mutex(given, 1).holds_after(pthread_mutex_trylock), 2),
    ROW(Mutex(given, 1).holds_after(pthread_mutex_timedlock, &overfull), 2),
    ROW(Mutex(given, 1).holds_after(pthread_mutex_clocklock, CLOCK_MONOTONIC, &zero), 2),
    ROW(Mutex(given, 2).holds_after(pthread_mutex_unlock), 1),
};

struct Condition {
  explicit Condition(clockid_t clock = CLOCK_REALTIME) {
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, clock);
    pthread_cond_init(&raw, &attributes);
    pthread_condattr_destroy(&attributes);
  }
  ~Condition() { pthread_cond_destroy(&raw); }
  operator pthread_cond_t*() { return &raw; }

  // Both loop, since a wake-up may be spurious.
  int timedwait(pthread_mutex_t* mutex, const timespec* deadline) {
    int error = 0;
    while (error == 0) error = pthread_cond_timedwait(&raw, mutex, deadline);
    return error;
  }
  int clockwait(pthread_mutex_t* mutex, clockid_t clock, const timespec* deadline) {
    int error = 0;
    while (error == 0) error = pthread_cond_clockwait(&raw, mutex, clock, deadline);
    return error;
  }
  pthread_cond_t raw{};
};

int holds_after_wait(const Kind& kind, int holds, const timespec* deadline) {
  Mutex mutex(kind, holds);
  Condition().timedwait(mutex, deadline);
  return mutex.holds_after(0);
}

const Row<const Kind> waits_with_any_mutex[] = {
    ROW(Condition().timedwait(Mutex(given, 1), &zero), ETIMEDOUT),
    ROW(holds_after_wait(given, 1, &negative), 1),
    ROW(holds_after_wait(given, 1, &overfull), 1),
};

const Row<const Kind> unowned_mutex[] = {
    ROW(pthread_mutex_unlock(Mutex(given)), EPERM),
    ROW(pthread_cond_wait(Condition(), Mutex(given)), EPERM),
    ROW(Condition().timedwait(Mutex(given), &zero), EPERM),
    ROW(Condition().clockwait(Mutex(given), CLOCK_MONOTONIC, &zero), EPERM),
};

enum class Held { no, to_read, to_write };

struct Rwlock {
  explicit Rwlock(Held held = Held::no) {
    if (held == Held::to_read) pthread_rwlock_rdlock(&raw);
    if (held == Held::to_write) pthread_rwlock_wrlock(&raw);
  }
  ~Rwlock() {
    for (int i = 0; i < 9 && pthread_rwlock_trywrlock(&raw) != 0; ++i) pthread_rwlock_unlock(&raw);
    pthread_rwlock_unlock(&raw);
    pthread_rwlock_destroy(&raw);
  }
  operator pthread_rwlock_t*() { return &raw; }
  pthread_rwlock_t raw = PTHREAD_RWLOCK_INITIALIZER;
};

struct SpinLock {
  explicit SpinLock(bool is_held = false) {
    pthread_spin_init(&raw, PTHREAD_PROCESS_PRIVATE);
    if (is_held) pthread_spin_lock(&raw);
  }
  ~SpinLock() {
    pthread_spin_trylock(&raw);
    pthread_spin_unlock(&raw);
    pthread_spin_destroy(&raw);
  }
  operator pthread_spinlock_t*() { return &raw; }
  pthread_spinlock_t raw{};
};

struct Mtx {
  explicit Mtx(int type, int holds = 0) : is_recursive((type & mtx_recursive) != 0) {
    mtx_init(&raw, type);
    for (int i = 0; i < holds; ++i) mtx_lock(&raw);
  }
  ~Mtx() {
    mtx_trylock(&raw);
    mtx_unlock(&raw);
    for (int i = 0; is_recursive && i < 9 && mtx_unlock(&raw) == thrd_success;) ++i;
    mtx_destroy(&raw);
  }
  operator mtx_t*() { return &raw; }
  bool is_recursive;
  mtx_t raw{};
};

struct Cnd {
  Cnd() { cnd_init(&raw); }
  ~Cnd() { cnd_destroy(&raw); }
  operator cnd_t*() { return &raw; }
  int timedwait(mtx_t* mutex, const timespec* deadline) {
    int result = thrd_success;
    while (result == thrd_success) result = cnd_timedwait(&raw, mutex, deadline);
    return result;
  }
  cnd_t raw{};
};

const Row<> other_locks[] = {
    ROW(Mutex(normal, 1).destroy(), EBUSY),
    ROW(Mutex(error_checking, 1).destroy(), EBUSY),
    ROW(Mutex(recursive, 2).destroy(), EBUSY),

    ROW(pthread_cond_signal(Condition()), 0),
    ROW(pthread_cond_broadcast(Condition()), 0),
    ROW(Condition().timedwait(Mutex(normal, 1), &negative), ETIMEDOUT),
    ROW(Condition().timedwait(Mutex(normal, 1), &overfull), EINVAL),
    ROW(Condition().timedwait(Mutex(normal, 1), &underfull), EINVAL),
    ROW(Condition().timedwait(Mutex(error_checking), &overfull), EINVAL),
    ROW(Condition().clockwait(Mutex(normal, 1), CLOCK_REALTIME, &zero), ETIMEDOUT),
    ROW(Condition().clockwait(Mutex(normal, 1), CLOCK_MONOTONIC, &negative), ETIMEDOUT),
    ROW(Condition().clockwait(Mutex(normal, 1), CLOCK_MONOTONIC, &overfull), EINVAL),
    ROW(Condition().clockwait(Mutex(normal, 1), CLOCK_BOOTTIME, &zero), EINVAL),
    ROW(Condition().clockwait(Mutex(normal, 1), no_clock, &zero), EINVAL),
    ROW(holds_after_wait(recursive, 2, &zero), 2),
    ROW(UNTIL_SOON(CLOCK_REALTIME, Condition().timedwait(Mutex(normal, 1), soon)), ETIMEDOUT),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC, Condition(CLOCK_MONOTONIC).timedwait(Mutex(normal, 1), soon)),
        ETIMEDOUT),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC, Condition().clockwait(Mutex(normal, 1), CLOCK_MONOTONIC, soon)),
        ETIMEDOUT),

    ROW(pthread_rwlock_rdlock(Rwlock()), 0),
    ROW(pthread_rwlock_wrlock(Rwlock()), 0),
    ROW(pthread_rwlock_tryrdlock(Rwlock()), 0),
    ROW(pthread_rwlock_trywrlock(Rwlock()), 0),
    ROW(pthread_rwlock_timedrdlock(Rwlock(), &zero), 0),
    ROW(pthread_rwlock_timedwrlock(Rwlock(), &negative), 0),
    ROW(pthread_rwlock_clockrdlock(Rwlock(), CLOCK_MONOTONIC, &zero), 0),
    ROW(pthread_rwlock_clockwrlock(Rwlock(), CLOCK_MONOTONIC, &zero), 0),
    // Unlike a mutex, a free rwlock looks at the deadline.
    ROW(pthread_rwlock_timedrdlock(Rwlock(), &overfull), EINVAL),
    ROW(pthread_rwlock_timedwrlock(Rwlock(), &underfull), EINVAL),
    ROW(pthread_rwlock_clockrdlock(Rwlock(), CLOCK_BOOTTIME, &zero), EINVAL),
    ROW(pthread_rwlock_clockwrlock(Rwlock(), no_clock, &zero), EINVAL),
    ROW(pthread_rwlock_rdlock(Rwlock(Held::to_read)), 0),
    ROW(pthread_rwlock_tryrdlock(Rwlock(Held::to_read)), 0),
    ROW(pthread_rwlock_trywrlock(Rwlock(Held::to_read)), EBUSY),
    ROW(pthread_rwlock_timedwrlock(Rwlock(Held::to_read), &zero), ETIMEDOUT),
    ROW(pthread_rwlock_unlock(Rwlock(Held::to_read)), 0),
    ROW(pthread_rwlock_rdlock(Rwlock(Held::to_write)), EDEADLK),
    ROW(pthread_rwlock_wrlock(Rwlock(Held::to_write)), EDEADLK),
    ROW(pthread_rwlock_tryrdlock(Rwlock(Held::to_write)), EBUSY),
    ROW(pthread_rwlock_trywrlock(Rwlock(Held::to_write)), EBUSY),
    ROW(pthread_rwlock_timedrdlock(Rwlock(Held::to_write), &zero), EDEADLK),
    ROW(pthread_rwlock_timedwrlock(Rwlock(Held::to_write), &zero), EDEADLK),
    ROW(pthread_rwlock_timedwrlock(Rwlock(Held::to_write), &overfull), EINVAL),
    ROW(pthread_rwlock_clockrdlock(Rwlock(Held::to_write), CLOCK_MONOTONIC, &zero), EDEADLK),
    ROW(pthread_rwlock_clockwrlock(Rwlock(Held::to_write), CLOCK_MONOTONIC, &zero), EDEADLK),
    ROW(pthread_rwlock_unlock(Rwlock(Held::to_write)), 0),

    ROW(pthread_spin_lock(SpinLock()), 0),
    ROW(pthread_spin_trylock(SpinLock()), 0),
    ROW(pthread_spin_trylock(SpinLock(true)), EBUSY),
    ROW(pthread_spin_unlock(SpinLock(true)), 0),

    ROW(mtx_lock(Mtx(mtx_plain)), thrd_success),
    ROW(mtx_trylock(Mtx(mtx_plain)), thrd_success),
    ROW(mtx_trylock(Mtx(mtx_plain, 1)), thrd_busy),
    ROW(mtx_unlock(Mtx(mtx_plain, 1)), thrd_success),
    ROW(mtx_timedlock(Mtx(mtx_timed), &zero), thrd_success),
    ROW(mtx_timedlock(Mtx(mtx_timed, 1), &zero), thrd_timedout),
    ROW(mtx_timedlock(Mtx(mtx_timed, 1), &overfull), thrd_error),
    ROW(mtx_lock(Mtx(mtx_recursive, 1)), thrd_success),
    ROW(mtx_trylock(Mtx(mtx_recursive, 2)), thrd_success),
    ROW(mtx_timedlock(Mtx(mtx_timed | mtx_recursive, 1), &zero), thrd_success),
    ROW(mtx_unlock(Mtx(mtx_recursive)), thrd_error),
    ROW(cnd_signal(Cnd()), thrd_success),
    ROW(cnd_broadcast(Cnd()), thrd_success),
    ROW(cnd_wait(Cnd(), Mtx(mtx_recursive)), thrd_error),
    ROW(Cnd().timedwait(Mtx(mtx_plain, 1), &negative), thrd_timedout),
    ROW(Cnd().timedwait(Mtx(mtx_plain, 1), &overfull), thrd_error),
    ROW(UNTIL_SOON(CLOCK_REALTIME, Cnd().timedwait(Mtx(mtx_plain, 1), soon)), thrd_timedout),
};

struct Alone {
  static void check(Mismatches& mismatches, jostle::Thread /*thread*/) {
    for (const Kind& kind : kinds) {
      const auto check = [&](const auto& rows) { mismatches.check(rows, kind, kind.name); };
      check(any_mutex);
      check(waits_with_any_mutex);
      if (kind.knows_owner()) check(unowned_mutex);
      if (kind.is_recursive()) check(recursive_mutex);
      if (kind.is_checking()) check(checking_mutex);
      if (!kind.is_recursive() && !kind.is_checking()) check(unchecked_mutex);
    }
    mismatches.check(other_locks);
  }
};

const Row<Mutex> anothers_mutex[] = {
    ROW(pthread_mutex_trylock(given), EBUSY),
    ROW(pthread_mutex_timedlock(given, &zero), ETIMEDOUT),
    ROW(pthread_mutex_timedlock(given, &negative) == given.kind.negative_error(), true),
    ROW(pthread_mutex_timedlock(given, &overfull), EINVAL),
    ROW(pthread_mutex_clocklock(given, no_clock, &zero), EINVAL),
    ROW(UNTIL_SOON(CLOCK_REALTIME, pthread_mutex_timedlock(given, soon)), ETIMEDOUT),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC, pthread_mutex_clocklock(given, CLOCK_MONOTONIC, soon)),
        ETIMEDOUT),
};

const Row<Mutex> anothers_owned_mutex[] = {
    ROW(pthread_mutex_unlock(given), EPERM),
    ROW(Condition().timedwait(given, &zero), EPERM),
};

/// Thread 0 makes it and destroys it, and so holds all of these throughout.
struct Contended {
  Contended() {
    for (const Kind& kind : kinds) mutexes.emplace_back(kind, 1);
  }
  void check(Mismatches& mismatches, jostle::Thread thread);
  int unlock_read_after(int error) { return error == 0 ? pthread_rwlock_unlock(read) : error; }

  std::deque<Mutex> mutexes;
  Rwlock read{Held::to_read};
  Rwlock written{Held::to_write};
  SpinLock spin{true};
  Mtx timed{mtx_timed, 1};
  Mtx nested{mtx_timed | mtx_recursive, 2};
  pid_t tid = gettid();
  pthread_t self = pthread_self();
  thrd_t current = thrd_current();
};

const Row<Contended> anothers_locks[] = {
    ROW(given.unlock_read_after(pthread_rwlock_rdlock(given.read)), 0),
    ROW(given.unlock_read_after(pthread_rwlock_tryrdlock(given.read)), 0),
    ROW(given.unlock_read_after(pthread_rwlock_timedrdlock(given.read, &zero)), 0),
    ROW(pthread_rwlock_trywrlock(given.read), EBUSY),
    ROW(pthread_rwlock_timedwrlock(given.read, &zero), ETIMEDOUT),
    ROW(pthread_rwlock_clockwrlock(given.read, CLOCK_MONOTONIC, &negative), ETIMEDOUT),
    ROW(pthread_rwlock_tryrdlock(given.written), EBUSY),
    ROW(pthread_rwlock_trywrlock(given.written), EBUSY),
    ROW(pthread_rwlock_timedrdlock(given.written, &negative), ETIMEDOUT),
    ROW(pthread_rwlock_timedrdlock(given.written, &overfull), EINVAL),
    ROW(pthread_rwlock_timedwrlock(given.written, &underfull), EINVAL),
    ROW(UNTIL_SOON(CLOCK_REALTIME, pthread_rwlock_timedrdlock(given.written, soon)), ETIMEDOUT),
    ROW(UNTIL_SOON(CLOCK_REALTIME, pthread_rwlock_timedwrlock(given.written, soon)), ETIMEDOUT),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC,
                   pthread_rwlock_clockrdlock(given.written, CLOCK_MONOTONIC, soon)),
        ETIMEDOUT),
    ROW(UNTIL_SOON(CLOCK_MONOTONIC,
                   pthread_rwlock_clockwrlock(given.written, CLOCK_MONOTONIC, soon)),
        ETIMEDOUT),
    ROW(pthread_spin_trylock(given.spin), EBUSY),
    ROW(mtx_trylock(given.timed), thrd_busy),
    ROW(UNTIL_SOON(CLOCK_REALTIME, mtx_timedlock(given.timed, soon)), thrd_timedout),
    ROW(mtx_trylock(given.nested), thrd_busy),
    ROW(mtx_timedlock(given.nested, &zero), thrd_timedout),
    ROW(mtx_unlock(given.nested), thrd_error),
    ROW(gettid() == given.tid, false),
    ROW(pthread_equal(pthread_self(), given.self), 0),
    ROW(thrd_equal(thrd_current(), given.current), 0),
};

const Row<Contended> holders_identity[] = {
    ROW(gettid() == given.tid, true),
    ROW(pthread_equal(pthread_self(), given.self) != 0, true),
    ROW(thrd_equal(thrd_current(), given.current) != 0, true),
};

void Contended::check(Mismatches& mismatches, jostle::Thread thread) {
  if (thread.index == 0) return mismatches.check(holders_identity, *this);
  for (Mutex& mutex : mutexes) {
    mismatches.check(anothers_mutex, mutex, mutex.kind.name);
    if (mutex.kind.knows_owner()) mismatches.check(anothers_owned_mutex, mutex, mutex.kind.name);
  }
  mismatches.check(anothers_locks, *this);
}

const jostle::Scenario alone = checking<Alone>("sound-lock-return-values");
const jostle::Scenario contended = checking<Contended>("sound-contended-return-values");

}  // namespace

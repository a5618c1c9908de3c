// What runs once: pthread_once, on which std::call_once is built, C11's call_once, and the
// initializers of static variables. Others wait for the thread that runs it, and synchronize with
// it.
#include <pthread.h>
#include <threads.h>

#include "intercept/subject_code.hpp"
#include "intercept/waitable.hpp"

namespace jostle {
namespace {

/// The word of a once-flag or a guard. While it is being initialized, the word names the round, so
/// that a round that is abandoned in the middle holds up no later one.
class OnceWord {
 public:
  OnceWord(const Waitable& waitable, void* word, std::uint32_t done)
      : waitable_(waitable), word_(static_cast<std::uint32_t*>(word)), done_(done) {}

  /// Whether it is this thread that must initialize it.
  bool begin() const {
    waitable_.acquire(no_timeout, [&] { return *word_ != busy(); });
    if ((*word_ & done_) != 0) return false;
    *word_ = busy();
    return true;
  }

  /// After an exception the next thread tries again.
  void end(bool succeeded) const {
    // The compiler's own check of a guard is an acquire load of this byte.
    waitable_.simulator().store({word_, waitable_.pc(), 1, std::memory_order_release},
                                succeeded ? done_ : 0);
    *word_ = succeeded ? done_ : 0;
    waitable_.release();
  }

 private:
  std::uint32_t busy() const { return waitable_.simulator().round() << 9 | 1U << 8; }

  Waitable waitable_;
  std::uint32_t* word_;
  std::uint32_t done_;
};

constexpr std::uint32_t guard_done = 1;

void run_once(const Waitable& waitable, void* flag, void (*initialize)()) {
  constexpr std::uint32_t glibc_done = 2;
  // The libraries' own flags, such as the unwinder's, are no steps once they are set.
  if (*static_cast<std::uint32_t*>(flag) == glibc_done && !is_subject_code(waitable.pc())) return;
  if (waitable.simulator().load({flag, waitable.pc(), 1, std::memory_order_acquire}) == glibc_done)
    return;
  const OnceWord word(waitable, flag, glibc_done);
  if (!word.begin()) return;
  try {
    initialize();
  } catch (...) {
    word.end(false);
    throw;
  }
  word.end(true);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {
int pthread_once(pthread_once_t* once, void (*initialize)()) {
  JOSTLE_OFF_FIBERS(pthread_once, once, initialize);
  run_once(Waitable(once), once, initialize);
  return 0;
}

void call_once(once_flag* once, void (*initialize)()) {
  JOSTLE_OFF_FIBERS(call_once, once, initialize);
  run_once(Waitable(once), once, initialize);
}

// cmake/redirects.txt sends the instrumented copy's guards here.
int real_guard_acquire(void* guard) asm("__cxa_guard_acquire");
void real_guard_release(void* guard) asm("__cxa_guard_release");
void real_guard_abort(void* guard) asm("__cxa_guard_abort");

int jostle_guard_acquire(void* guard) {
  if (this_thread.simulator == nullptr) return real_guard_acquire(guard);
  return OnceWord(Waitable(static_cast<std::uint32_t*>(guard)), guard, guard_done).begin() ? 1 : 0;
}

void jostle_guard_release(void* guard) {
  if (this_thread.simulator == nullptr) return real_guard_release(guard);
  OnceWord(Waitable(static_cast<std::uint32_t*>(guard)), guard, guard_done).end(true);
}

void jostle_guard_abort(void* guard) {
  if (this_thread.simulator == nullptr) return real_guard_abort(guard);
  OnceWord(Waitable(static_cast<std::uint32_t*>(guard)), guard, guard_done).end(false);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle

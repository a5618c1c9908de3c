#pragma once

#include <pthread.h>

#include <csignal>
#include <map>
#include <optional>

#include "engines/fibers/primitives/signals.hpp"
#include "engines/fibers/primitives/simulated_timer.hpp"

namespace jostle {

/// `alarm` and POSIX timers. A thread that the subject cannot see waits for them, so that each
/// strategy moves their signals about as it does any step.
class SignalTimers {
 public:
  /// That of `alarm` and ITIMER_REAL.
  static constexpr int alarm_timer = 0;

  struct Timer {
    sigevent event;
    /// For SIGEV_THREAD_ID.
    std::optional<std::uint32_t> thread = {};
    SimulatedTimer time = {};
    int overruns = 0;
  };

  SignalTimers(Steps& steps, Signals& signals) : steps_(steps), signals_(signals) {}

  void begin_round() { has_thread_ = false; }
  bool is_empty() const { return timers_.empty(); }
  void remove_all() { timers_.clear(), count_ = 0; }

  // For the running fiber.
  /// A null event stands for SIGALRM.
  int create(const sigevent* event, std::optional<std::uint32_t> thread);
  /// Null if there is none.
  Timer* find(int timer);
  /// A step, which comes before it looks at a timer or changes one.
  void await_turn(const void* pc);
  void remove(int timer) { timers_.erase(timer); }
  /// Comes after a change of a timer, or of what its signal would do.
  void review();

 private:
  /// Of the timers whose expiration would be noticed.
  struct Next {
    bool is_any_set = false;
    VirtualTime time = no_timeout;
    int timer = 0;
  };

  Next next();
  void serve();
  void fire(int number);

  Steps& steps_;
  Signals& signals_;
  std::map<int, Timer> timers_;
  int count_ = 0;
  bool has_thread_ = false;
};

}  // namespace jostle

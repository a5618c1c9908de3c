#pragma once

#include <pthread.h>
#include <unwind.h>

#include <deque>
#include <functional>

#include "engines/fibers/primitives/steps.hpp"

namespace jostle {

/// Unwinds the stack of a thread that calls pthread_exit or is cancelled, as glibc does: through
/// C++'s destructors and handlers, and through the cleanup handlers of C.
class ThreadExits {
 public:
  using Cleanup = __pthread_unwind_buf_t;

  explicit ThreadExits(Steps& steps) : steps_(steps) {}

  void begin_round() {
    if (!states_.empty()) [[unlikely]]
      states_.clear();
  }

  // For the running fiber.
  void push(Cleanup* cleanup) { cleanup->__pad[0] = std::exchange(own().cleanup, cleanup); }
  void pop(const Cleanup* cleanup) { own().cleanup = static_cast<Cleanup*>(cleanup->__pad[0]); }
  /// `at_end_of_stack` is for a thread that has no frame of the engine's above it, and does not
  /// return.
  [[noreturn]] void exit(void* result, void (*at_end_of_stack)());
  /// Goes on once a cleanup handler has run.
  [[noreturn]] void resume(const Cleanup* cleanup);
  bool is_exiting() const {
    return steps_.thread() < states_.size() && states_[steps_.thread()].is_exiting;
  }
  /// In the handler that has caught the unwinding. Gives the thread's result.
  void* finish();

 private:
  struct State {
    /// First, so that the unwinder's pointer to it leads to the rest.
    _Unwind_Exception exception;
    Steps* steps;
    Cleanup* cleanup;
    void* result;
    void (*at_end_of_stack)();
    bool is_exiting;
  };

  State& own();
  [[noreturn]] void unwind();

  Steps& steps_;
  std::deque<State> states_;
};

}  // namespace jostle

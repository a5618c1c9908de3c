#pragma once

#include <vector>

#include "engines/fibers/primitives/steps.hpp"

namespace jostle {

/// Which threads have been asked to end by pthread_cancel, and when they must. A function that
/// gives a bool says whether the running thread must now.
class Cancellation {
 public:
  explicit Cancellation(Steps& steps) : steps_(steps) {}

  void begin_round() { states_.clear(); }
  void forget(std::uint32_t thread) {
    if (thread < states_.size()) states_[thread] = {};
  }

  // For the running fiber.
  bool request(std::uint32_t thread, const void* pc);
  /// These two exchange the setting with what they are given.
  bool set_enabled(bool& is_enabled);
  bool set_asynchronous(bool& is_asynchronous);
  /// Around a cancellation point, where a request interrupts a sleep. A wait that has got what it
  /// waited for must not lose that.
  bool enter_point();
  bool leave_point(bool has_got_it);

 private:
  struct State {
    bool is_enabled = true;
    bool is_asynchronous = false;
    bool is_requested = false;
    bool is_at_point = false;
  };

  State& of(std::uint32_t thread) {
    if (thread >= states_.size()) states_.resize(thread + 1);
    return states_[thread];
  }
  State& own() { return of(steps_.thread()); }
  bool take_request();

  Steps& steps_;
  std::vector<State> states_;
};

}  // namespace jostle

#pragma once

#include <csignal>
#include <cstdint>
#include <optional>
#include <vector>

#include "engines/fibers/primitives/steps.hpp"

namespace jostle {

/// Each thread's mask of signals. The one real thread blocks what any of them does, and takes on a
/// fiber's own mask just where a signal may come for that one.
class SignalMasks {
 public:
  explicit SignalMasks(Steps& steps) : steps_(steps) {}

  void begin_round() {
    if (!masks_.empty()) [[unlikely]]
      reset();
  }

  // For the running fiber. An int is 0 or an error number.
  /// `given` is null if it inherits this thread's.
  void start(std::uint32_t child, const sigset_t* given);
  int change(int how, const sigset_t* given, sigset_t* old);
  int send_to_thread(std::uint32_t thread, int signal);
  int send_to_process(int signal);
  void pending(sigset_t* signals);

 private:
  /// Bit 0 is signal 1.
  using Signals = std::uint64_t;
  struct Mask {
    Signals blocked;
    /// Sent to this very thread while it blocked them.
    Signals pending = 0;
  };

  void reset();
  Mask& of(std::uint32_t thread);

  /// Signals that are not blocked for the running thread come while `act` runs.
  template <class Act>
  void with_own_mask(const Act& act);

  Steps& steps_;
  /// Empty until the round first uses them.
  std::vector<Mask> masks_;
  Signals first_ = 0;
};

}  // namespace jostle

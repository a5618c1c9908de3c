#pragma once

#include <utility>

namespace jostle {

struct Simulator;
class RandomPauses;

/// Who gets the subject's calls on this thread or fiber.
struct ThisThread {
  /// Null on a real thread.
  Simulator* simulator = nullptr;
  /// Null unless a real thread is held up at random.
  RandomPauses* pauses = nullptr;
};

inline constinit thread_local ThisThread this_thread __attribute__((tls_model("initial-exec")));

/// While this lives, a fiber's locks, clock and threads are the real ones.
class OutsideSubject {
 public:
  OutsideSubject() : simulator_(std::exchange(this_thread.simulator, nullptr)) {}
  OutsideSubject(const OutsideSubject&) = delete;
  OutsideSubject& operator=(const OutsideSubject&) = delete;
  ~OutsideSubject() { this_thread.simulator = simulator_; }

 private:
  Simulator* simulator_;
};

}  // namespace jostle

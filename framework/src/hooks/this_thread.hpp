#pragma once

#include <semaphore.h>

#include <cstdint>
#include <utility>

namespace jostle {

class Runtime;

/// What the hooks do on this thread. It is the framework's only thread-local, so any other in the
/// executable is the subject's.
struct ThisThread {
  /// Set while fibers run here.
  Runtime* runtime = nullptr;
  /// On a real thread: the state of the generator of pauses, or 0 for none.
  std::uint64_t pauses = 0;
};

extern constinit thread_local ThisThread this_thread __attribute__((tls_model("initial-exec")));

/// While this lives, a fiber's locks, clock and threads are the real ones.
class OutsideSubject {
 public:
  OutsideSubject() : runtime_(std::exchange(this_thread.runtime, nullptr)) {}
  OutsideSubject(const OutsideSubject&) = delete;
  OutsideSubject& operator=(const OutsideSubject&) = delete;
  ~OutsideSubject() { this_thread.runtime = runtime_; }

 private:
  Runtime* runtime_;
};

// These bypass the hooks, whatever `this_thread` says.
void real_semaphore_post(sem_t& semaphore);
void real_semaphore_wait(sem_t& semaphore);

}  // namespace jostle

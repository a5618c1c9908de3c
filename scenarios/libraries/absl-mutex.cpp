#include <absl/synchronization/mutex.h>

#include <jostle/jostle.hpp>

using namespace jostle;

class GuardedCounter {
 public:
  int inc() {
    const absl::MutexLock lock(&mutex_);
    return count_++;
  }

  int read() {
    const absl::ReaderMutexLock lock(&mutex_);
    return count_;
  }

 private:
  absl::Mutex mutex_;
  int count_ = 0;
};

// The mutex is precompiled, so only its effect on the counter can be seen.
const Scenario scenario = Counter<GuardedCounter>("absl-mutex")
                              .inc(&GuardedCounter::inc)
                              .read(&GuardedCounter::read)
                              .claims(linearizable);

#pragma once

#include <cstdio>
#include <map>

#include "engines/fibers/heap/snapshot.hpp"
#include "engines/fibers/primitives/mutex.hpp"

namespace jostle {

/// How files and the streams of C order the threads that use them.
class SharedFiles {
 public:
  explicit SharedFiles(Steps& steps) : steps_(steps) {}

  void begin_round() {
    senders_ = 0;
    if (!locks_.empty()) [[unlikely]]
      locks_.clear();
    if (!unlocked_users_.empty()) [[unlikely]]
      unlocked_users_.clear();
  }

  /// The running thread changes a file. As in ThreadSanitizer, all files count as one.
  void send() {
    senders_ |= own_bit();
    steps_.model().release_unseen(this);
  }
  /// It looks at one.
  void receive() {
    Snapshot::let_kernel_write();
    steps_.scheduler.spins().note_hidden_change();
    if ((senders_ & ~own_bit()) != 0)
      steps_.model().note_unknown_order("passes data through a file");
    steps_.model().acquire(this);
  }

  /// That of `flockfile`. The real one stays free, or a stream's next user would stop all fibers.
  Mutex lock_of(const std::FILE* stream, const void* pc) {
    if (const auto users = unlocked_users_.find(stream);
        users != unlocked_users_.end() && (users->second & ~own_bit()) != 0)
      steps_.model().note_gap(
          "locks a stream that another thread has used, which was not tried in both orders");
    return {steps_,
            &locks_.try_emplace(stream, pthread_mutex_t PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP)
                 .first->second,
            pc};
  }
  /// Comes before each use of it. Nobody reads back what goes to the terminal.
  void use(const std::FILE* stream, bool sends, const void* pc) {
    if (locks_.contains(stream)) {
      lock_of(stream, pc).lock(), lock_of(stream, pc).unlock();
    } else if (steps_.observer != nullptr && !steps_.scheduler.is_alone()) {
      unlocked_users_[stream] |= own_bit();
    }
    if (sends && stream != stdout && stream != stderr) send();
  }

 private:
  std::uint64_t own_bit() const { return std::uint64_t{1} << std::min(steps_.thread(), 63U); }

  Steps& steps_;
  std::uint64_t senders_ = 0;
  std::map<const std::FILE*, pthread_mutex_t> locks_;
  /// In a search of all executions, for which such a use is no event.
  std::map<const std::FILE*, std::uint64_t> unlocked_users_;
};

}  // namespace jostle

#pragma once

#include <atomic>
#include <optional>

#include "engines/fibers/primitives/thread_exits.hpp"
#include "engines/fibers/primitives/thread_locals.hpp"

namespace jostle {

/// The threads that the subject starts, each of which becomes a fiber.
class Threads {
 public:
  using Body = void* (*)(void*);

  explicit Threads(Steps& steps) : locals(steps), exits(steps), steps_(steps) {
    started_.reserve(Scheduler::most_started);
  }

  /// A process that is forked for a round lacks such threads.
  static inline std::atomic<bool> were_started_by_statics{false};

  void begin_round() { started_.clear(), exits.begin_round(); }
  /// In any round so far.
  bool has_started_any() const { return has_started_any_; }

  /// What they were started with, or have ended with.
  std::vector<const void*> arguments() const;

  // For the running fiber.
  pthread_t start(Body body, void* argument, const void* pc);
  /// These two give 0 or an error number.
  int join(pthread_t handle, void** result, VirtualTime deadline, const void* pc);
  int detach(pthread_t handle) {
    Started& other = with(handle);
    return other.is_joined ? ESRCH : std::exchange(other.is_released, true) ? EINVAL : 0;
  }
  /// Of any thread of the round.
  std::uint32_t number_of(pthread_t handle) const;
  /// By what `gettid` gives it.
  std::optional<std::uint32_t> with_id(pid_t id) const;
  bool is_detached(std::uint32_t thread) const;
  /// The life of one that has been started.
  void run_started();
  /// Until all have ended, or for so long.
  void await_all(VirtualTime patience);

  ThreadLocals locals;
  ThreadExits exits;

 private:
  struct Started {
    /// Joining waits on this word.
    bool has_ended = false;
    /// Joined or detached.
    bool is_released = false;
    bool is_joined = false;
    /// By precompiled code, whose thread-locals it needs.
    bool is_of_library = false;
    Body body = nullptr;
    /// Once it has ended, its result.
    void* argument = nullptr;
  };

  std::uint32_t number_of(const Started& thread) const;
  pthread_t handle_of(std::uint32_t number) const;
  Started& with(pthread_t handle);

  Steps& steps_;
  /// It has room for all, since fibers keep references into it.
  std::vector<Started> started_;
  bool has_started_any_ = false;
  bool has_reused_unjoined_ = false;
};

}  // namespace jostle

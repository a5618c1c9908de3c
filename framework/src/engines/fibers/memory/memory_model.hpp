#pragma once

#include <span>

#include "engines/fibers/memory/atomic.hpp"
#include "engines/fibers/watchers/call_log.hpp"
#include "engines/fibers/watchers/race_detector.hpp"

namespace jostle {

/// What an atomic operation did.
struct Effect {
  /// What it read, or else what it went just after.
  Word old = 0;
  /// What it wrote, if it did.
  Word value = 0;
  bool has_written = false;
  /// Unless `old` was the latest store: that one, and who made it.
  bool is_stale = false;
  std::uint32_t latest_writer = 0;
  Word latest = 0;
};

/// What a step on a lock or the like is for. Most order nothing until they acquire or release it.
enum class TurnPurpose : std::uint8_t {
  other,
  /// A thread that blocks until a lock is free cannot take its step before the unlock of a mutex.
  block_for_lock,
  unlock_mutex,
  /// All such steps on one object order each other, as a lock of the kernel's does.
  ordered,
  /// Of a futex for std::atomic's notify: who waits later sees the word as this thread does.
  notify_atomic,
  /// A plain access of a race that is declared benign, which counts as a relaxed one.
  racing_read,
  racing_write,
};

/// Carries out the running fiber's atomic operations, and keeps what orders the threads. Each
/// function that has a body does what sequential consistency needs, which is mostly nothing.
class MemoryModel {
 public:
  MemoryModel() = default;
  MemoryModel(const MemoryModel&) = delete;
  MemoryModel& operator=(const MemoryModel&) = delete;
  virtual ~MemoryModel() = default;

  virtual void begin_round(std::size_t /*threads*/, Time first_stamp) { stamp_ = first_stamp; }
  /// The round that has just begun is the last of its process, and has its heap there.
  virtual void expect_long_round(std::uintptr_t /*heap*/, std::size_t /*bytes*/) {}
  /// Whether fences are steps, and plain accesses may race.
  virtual bool has_happens_before() const { return false; }

  /// A load, a store, an update or a CAS. Other threads may run before it takes effect.
  virtual Effect perform(const Atomic& atomic) = 0;
  /// Within a step that is about to sleep on it.
  virtual int read_futex(const int* word, const void* /*pc*/) { return *word; }

  virtual void fence(std::memory_order /*order*/) {}
  /// So much time has passed that the thread sees all stores so far. That orders nothing.
  virtual void catch_up() {}

  // Plain memory.
  /// The thread's next step is this access, and others may run first.
  virtual void intend(const PlainAccess& /*access*/) {}
  virtual void access(const PlainAccess& /*access*/) {}
  /// A plain write ends the life of an atomic.
  virtual void overwrite(const void* /*address*/, std::size_t /*bytes*/) {}
  virtual void free(const void* /*block*/, std::size_t /*bytes*/, const void* /*pc*/) {}
  /// A close conflicts with any other use. `address` stands for its number.
  virtual void use_descriptor(const void* /*address*/, bool /*closes*/, const void* /*pc*/) {}
  /// The memory starts a new life. This allocates nothing, since any call of `free` leads here.
  virtual void forget(const void* /*address*/, std::size_t /*bytes*/) {}

  // Locks, semaphores and the like.
  /// Other threads may run before it returns.
  virtual void take_turn(const void* /*object*/, TurnPurpose /*purpose*/, const void* /*pc*/) {}
  /// Its turn found the object taken, and has therefore not happened.
  virtual void take_back_turn(const void* /*object*/) {}
  /// The step looks at the object, and so conflicts with what frees or overwrites it.
  virtual void use(const void* /*object*/, const void* /*pc*/) {}
  virtual void acquire(const void* /*object*/) {}
  virtual void release(const void* /*object*/) {}
  virtual void wake(std::uint32_t /*sleeper*/) {}
  /// Precompiled code releases it, with no step.
  virtual void release_unseen(const void* /*object*/) {}
  void pass_through(const void* object) { acquire(object), release_unseen(object); }

  // Threads. `end` is any address that stands for the end of one.
  virtual void start_thread(std::uint32_t /*child*/) {}
  virtual void end_thread(const void* /*end*/) {}
  virtual void join_thread(std::uint32_t /*child*/, const void* /*end*/) {}
  /// All that the first so many threads have done happens before all that they do next.
  virtual void order_threads(std::size_t /*count*/) {}
  /// The same among all threads.
  virtual void order_all_threads() {}

  // `what` ends the sentence "The subject...".
  /// A search of all executions may miss some, since the subject does this.
  virtual void note_gap(const char* /*what*/) {}
  /// The subject synchronizes in a way that is no event of the C++ model.
  virtual void note_unknown_order(const char* /*what*/) {}

  // Calls. Each gives a stamp that is later than all before.
  virtual Time invoke() { return stamp(); }
  virtual Time respond() { return stamp(); }
  virtual Time stamp() { return ++stamp_; }
  Time latest_stamp() const { return stamp_; }

  // After the round.
  /// Up to which stamp the thread's calls happen before this one.
  virtual Time known_at(const CallLog& /*calls*/, const LoggedCall& call,
                        std::size_t /*thread*/) const {
    return call.record.invoked;
  }
  virtual std::span<const Race> races() const { return {}; }

 private:
  Time stamp_ = 0;
};

/// Each operation takes effect at once, for all threads.
class SequentialModel final : public MemoryModel {
 public:
  [[gnu::always_inline]] Effect perform(const Atomic& atomic) override {
    const Word old = atomic.in_memory();
    if (!atomic.writes_over(old)) return {old};
    const Word value = atomic.value_after(old);
    atomic.put_in_memory(value);
    return {old, value, true};
  }
  Time invoke() override { return stamp(); }
  Time respond() override { return stamp(); }
};

}  // namespace jostle

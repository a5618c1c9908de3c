#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "engines/fibers/scheduling/contexts.hpp"

namespace jostle {

/// Tells when a thread spins. It suspects one that reads the same again while nobody changes
/// anything, or runs long without a step; that is cheap, and enough to let the others go first.
/// It proves that one spins by finding it back in a state of its own, with no effect in between.
class SpinDetector {
 public:
  /// What it keeps for each thread.
  struct Thread {
    /// For Brent's search for a read that repeats, within one epoch.
    std::uint64_t epoch = 0;
    std::uintptr_t read = 0;
    std::uint64_t repeated_in = 0;
    std::uint32_t reads = 0;
    /// It is suspected for as long as the epoch stays at this.
    std::uint64_t suspected_in = 0;
    /// How often it has been let off, and in which epoch.
    std::uint64_t let_off_in = 0;
    std::uint16_t times_let_off = 0;
    /// Its visits since its latest effect are in the detector's list.
    bool has_visits = false;
    bool is_proven = false;
    /// Parts of its state that its stack lacks: the number and the sum of the locks that it holds,
    /// and what its latest failed CAS wrote where no hook sees it.
    int locks_held = 0;
    std::intptr_t locks = 0;
    std::uint64_t found = 0;

    void forget_reads() { epoch = repeated_in = 0; }
    /// What it could do from here, it could not have done before.
    void note_effect() { has_visits = false; }
    void note_lock(const void* lock, int held) {
      locks_held += held, locks += reinterpret_cast<std::intptr_t>(lock) * held;
    }
  };

  /// What a plain read takes from a thread's allowance, where a write takes 1. Compilers reload
  /// memory all the time, so only a long run of reads is a spin, and filling an array is no wait.
  static constexpr std::int32_t read_cost = 64;
  /// Accesses that are steps cost this many times as much, since each is a place to switch at.
  static constexpr std::int32_t step_factor = 16;

  explicit SpinDetector(const Contexts& contexts) : contexts_(contexts) {}

  /// With `lets_off`, a suspect goes on for a while, so that one that spins and then sleeps gets
  /// there.
  void reset(bool lets_off) { lets_off_ = lets_off, stalls_ = 0, note_step(); }
  void stop_letting_off() { lets_off_ = false; }

  /// Something has changed that other threads can see.
  void note_change() { ++epoch_, stalls_ = 0; }
  /// Something has happened that may end a spin, although no other thread can tell.
  void note_hidden_change() { stalls_ = 0; }
  void note_step() { allowance_ = longest_plain_run * read_cost; }

  // Each is true if the thread seems to spin.
  bool note_plain_access(std::int32_t cost) { return (allowance_ -= cost) <= 0; }
  /// Of a step that changed nothing.
  [[gnu::always_inline]] bool note_read(Thread& thread, const volatile void* address,
                                        const void* pc) const {
    const std::uintptr_t read =
        reinterpret_cast<std::uintptr_t>(address) ^ reinterpret_cast<std::uintptr_t>(pc) << 16;
    // A branch on the epoch would be mispredicted.
    const std::uint32_t reads = thread.reads & -std::uint32_t{thread.epoch == epoch_};
    if (thread.read == read && reads != 0) [[unlikely]]
      return std::exchange(thread.repeated_in, epoch_) == epoch_;
    thread.epoch = epoch_;
    thread.reads = reads + 1;
    thread.read = (reads & (reads + 1)) == 0 ? read : thread.read;
    return false;
  }

  /// For the running thread, whose hook returns to `pc`. False if it is let off.
  bool suspect(Thread& thread, std::uint32_t number, const void* pc);
  bool is_suspected(const Thread& thread) const { return thread.suspected_in == epoch_; }
  /// Every thread that can run is suspected, and now gets another chance.
  void note_stall() { ++epoch_, ++stalls_; }
  bool is_first_stall() const { return stalls_ == 0; }
  /// After a stall: whether the thread is known to go round in circles until another acts.
  bool is_proven(const Thread& thread) const { return stalls_ > first_proof && thread.is_proven; }

 private:
  /// Far more reads than straight code has between two steps.
  static constexpr std::int32_t longest_plain_run = 4096;
  /// A loop that only code beyond the hooks can end gets this many stalls before its state counts.
  static constexpr std::uint64_t first_proof = 2000;

  struct Visit {
    const void* pc;

    /// 0 at first, since a hash is dear and most places are not in a loop.
    std::uint64_t state;
    int locks_held;
  };

  /// Whether the running thread has been in this state before, with no effect since.
  bool repeats(Thread& thread, std::uint32_t number, const void* pc);

  std::uint64_t epoch_ = 1;
  /// How often in a row every thread has been suspected.
  std::uint64_t stalls_ = 0;
  std::int32_t allowance_ = 0;
  bool lets_off_ = false;
  const Contexts& contexts_;
  std::vector<std::vector<Visit>> visits_;
};

}  // namespace jostle

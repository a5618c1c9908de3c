#pragma once

#include <atomic>
#include <cstdint>
#include <span>
#include <vector>
#include "engines/fibers/code/live_state.hpp"

namespace jostle {

/// One thread's steps in its current call, and its plain accesses since it last changed something.
class StepLog {
 public:
  /// What a step came to.
  enum class Deed : std::uint8_t {
    read,
    /// It wrote what it read.
    idle_update,
    /// To a word that nothing is known to read.
    unread_store,
    /// On a lock or the like.
    turn,
    change,
  };

  struct Outcome {
    Deed deed = Deed::change;
    bool reads = true;
    bool fails_spuriously = false;
    std::memory_order order = std::memory_order_relaxed;
    /// That it read.
    std::uint64_t value = 0;
  };

  /// The thread has come to a step.
  struct Visit {
    /// A hash of the thread's state and of the step; 0 if it is not known.
    std::uint64_t state = 0;
    const void* pc = nullptr;
    std::uintptr_t address = 0;
    int locks_held = 0;
    // How far the round had got.
    std::uint32_t events = 0;
    std::uint32_t rare_events = 0;
    std::uint32_t accesses = 0;
    /// The sum of the hashes of all that the thread had read.
    std::uint64_t inputs = 0;
    Outcome outcome = {};
  };

  struct Access {
    enum class Kind : std::uint8_t { read, write, fence, large_read };

    std::uintptr_t address = 0;
    std::uint8_t bytes = 0;
    Kind kind = Kind::read;
    bool is_on_own_stack = false;
    std::uint64_t before = 0;
    /// Of a write: what was there at the next visit.
    std::uint64_t after = 0;

    bool is_same_place(const Access& other) const {
      return address == other.address && bytes == other.bytes;
    }
  };

  void clear();
  /// Like all values here, it is relative to the stack.
  std::uint64_t in_memory(const Access& access) const;
  /// With the counts that the thread's Fiber has, before each of the others.
  void catch_up(std::uint32_t effects, std::uint32_t calls_finished) {
    if (effects != effects_ || calls_finished != calls_) [[unlikely]]
      note_effect(effects, calls_finished);
  }
  void add_access(std::uintptr_t address, std::size_t bytes, bool writes, bool is_on_own_stack);
  void add_fence() { accesses.push_back({.kind = Access::Kind::fence}); }
  /// It fills in `accesses` and `inputs`.
  Visit& add_visit();
  void complete_visit(const Outcome& outcome);
  void take_back_visit();
  /// What has been so far is no part of an idle loop.
  void end_idleness();

  /// Those from the visit on.
  std::span<const Access> accesses_since(std::size_t visit) const {
    return std::span(accesses).subspan(visits[visit].accesses);
  }

  OwnStack stack;
  std::vector<Visit> visits;
  /// The first visit since the thread last changed something.
  std::size_t idle_from = 0;
  std::vector<Access> accesses;

 private:
  void note_effect(std::uint32_t effects, std::uint32_t calls_finished);

  std::uint64_t inputs_ = 0;
  /// The accesses before this one have their `after`.
  std::size_t settled_ = 0;
  std::uint32_t effects_ = 0;
  std::uint32_t calls_ = 0;
};

}  // namespace jostle

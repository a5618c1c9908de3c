#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

#include "support/shared_memory.hpp"

namespace jostle {

/// What a search takes to be true of all its executions, since it then needs fewer. Each is about
/// one word of memory, one place in the code, or the whole subject.
enum class Hypothesis : std::uint8_t {
  /// Nothing reads the word, so a store to it changes nothing.
  unread,
  /// Only the thread on whose stack it lies uses the word.
  unshared,
  /// No try finds the lock taken, so it cannot be told how often it is held.
  untried,
  /// No plain access races with the failed tries of the loop there.
  unraced_wait,
  /// The loop there does not go on for as long as it is left to.
  loop_ends,
  not_racing,
  only_main_uses,
  only_main_writes,
  threads_alike,
  plans_alike,
};

/// Keeps the hypotheses of a search, for all its processes. If one is refuted that the search has
/// relied on, it must start again. Those that share a place in the table are refuted together.
class Hypotheses {
 public:
  /// A search that cannot start again assumes nothing.
  enum class Restarts : bool { no, yes };

  explicit Hypotheses(Restarts restarts) : restarts_(restarts) {}

  static std::uintptr_t word_of(std::uintptr_t address) { return address / sizeof address; }

  /// False if it is refuted.
  bool assume(Hypothesis kind, std::uintptr_t key = 0) {
    return restarts_ == Restarts::yes && (set(kind, key, relied_on) & refuted) == 0;
  }
  void refute(Hypothesis kind, std::uintptr_t key = 0) {
    if (set(kind, key, refuted) == relied_on) state_->needs_restart = true;
  }
  bool is_refuted(Hypothesis kind, std::uintptr_t key = 0) const {
    return (__atomic_load_n(&flags_of(kind, key), __ATOMIC_RELAXED) & refuted) != 0;
  }

  /// Its plain accesses are to be events. False if there are too many such places.
  bool add_racing_site(const void* pc);
  std::vector<const void*> racing_sites() const;
  /// For how long the threads of an execution may sleep in all. Timeouts within that are due.
  std::uint64_t time_slept() const { return state_->time_slept; }
  void raise_time_slept(std::uint64_t time);

  // Relaxed: a process that misses it for a round only wastes that round.
  bool needs_restart() const { return state_->needs_restart.load(std::memory_order_relaxed); }
  void restart() { state_->needs_restart = false; }

 private:
  enum Flag : std::uint8_t { relied_on = 1, refuted = 2 };
  static constexpr int bits_of_a_key = 16;
  static constexpr std::size_t kinds = static_cast<std::size_t>(Hypothesis::plans_alike) + 1;

  struct State {
    std::atomic<bool> needs_restart{false};
    std::atomic<std::uint64_t> time_slept{0};
    std::array<std::atomic<const void*>, 256> racing_sites{};
  };

  std::uint8_t& flags_of(Hypothesis kind, std::uintptr_t key) const {
    // Neighbours stay neighbours, so that few pages are touched.
    const std::uintptr_t hash = key + ((key >> 10) * 0x9e3779b97f4a7c15 >> (64 - bits_of_a_key));
    return flags_[static_cast<std::size_t>(kind) << bits_of_a_key | hash % (1 << bits_of_a_key)];
  }
  /// Gives the flags as they were. Relaxed: both are in one byte, so one of two processes sees
  /// both.
  std::uint8_t set(Hypothesis kind, std::uintptr_t key, Flag flag) {
    std::uint8_t* flags = &flags_of(kind, key);
    const std::uint8_t old = __atomic_load_n(flags, __ATOMIC_RELAXED);
    return (old & flag) != 0 ? old : __atomic_fetch_or(flags, flag, __ATOMIC_RELAXED);
  }

  Restarts restarts_;
  Shared<State> state_;
  Shared<std::uint8_t> flags_{kinds << bits_of_a_key};
};

}  // namespace jostle

#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <vector>

#include "intercept/step_kind.hpp"
#include "intercept/subject_code.hpp"

namespace jostle {

/// Notes which places in the subject's code take steps, and what happens there for the first time.
/// That is the feedback which guides the search, and what a result's reach is made from.
class SiteLog {
 public:
  /// Bits for each site.
  enum Seen : std::uint8_t { executed = 1, contended = 2, cas_succeeded = 4, cas_failed = 8 };
  /// What is looked at beyond the sites themselves, which makes steps slower.
  enum class Watch : std::uint8_t { nothing, conflicts, calls };

  void watch(Watch what);
  void step(const void* pc, const volatile void* address, StepKind kind, std::uint32_t thread) {
    note(pc, executed);
    if (watch_ != Watch::nothing) watch_step(pc, address, kind, thread);
  }
  void note(const void* pc, Seen what) {
    const auto offset =
        static_cast<std::size_t>(static_cast<const char*>(pc) - __start_jostle_text);
    if (offset >= seen_.size() || (seen_[offset] & what) != 0) return;
    seen_[offset] |= what;
    ++novelties_;
  }
  /// A program always does the same, so it is new too if a site leaves its atomics in a new state.
  void begin_states(bool are_watched) { watches_states_ = are_watched, state_ = 0; }
  void note_write(const void* pc, const volatile void* address, std::uint64_t old,
                  std::uint64_t value) {
    if (watches_states_) note_state(pc, reinterpret_cast<std::uintptr_t>(address), old, value);
  }
  void note_heap(std::size_t bytes, bool frees);

  /// Grows with each new site, new outcome of a CAS, and new pair of conflicting sites.
  std::uint64_t novelties() const { return novelties_; }
  /// While calls are watched: equal for calls that went through the same sites, took about as many
  /// steps, and allocated and freed alike. The next call starts afresh.
  std::uint64_t end_call(std::uint64_t steps);
  /// For each byte of the subject's code, the bits of the site that returns to it.
  const std::vector<std::uint8_t>& seen() const { return seen_; }

 private:
  struct LastStep {
    const volatile void* address = nullptr;
    const void* pc = nullptr;
    std::uint32_t thread = 0;
    bool writes = false;
  };

  void note_state(const void* pc, std::uintptr_t address, std::uint64_t old, std::uint64_t value);
  void watch_step(const void* pc, const volatile void* address, StepKind kind,
                  std::uint32_t thread);

  std::vector<std::uint8_t> seen_ =
      std::vector<std::uint8_t>(static_cast<std::size_t>(__stop_jostle_text - __start_jostle_text));
  Watch watch_ = Watch::nothing;
  std::uint64_t novelties_ = 0;
  /// Hashed by address. A collision only hides a conflict.
  std::array<LastStep, 64> last_steps_;
  std::bitset<1 << 15> pairs_;
  bool watches_states_ = false;
  /// A hash of how the atomics differ from what they were when the round began.
  std::uint64_t state_ = 0;
  std::bitset<1 << 14> states_;
  /// A Bloom filter of what the current call has done.
  std::array<std::uint64_t, 8> call_{};
};

}  // namespace jostle

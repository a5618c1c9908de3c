#pragma once

#include <array>
#include <bit>
#include <bitset>
#include <cstdint>
#include <vector>

#include "engines/common/subject_code.hpp"
#include "engines/fibers/scheduling/scheduler.hpp"

namespace jostle {

/// Notes which places in the subject's code take steps, and what happens there for the first time.
/// That is the feedback which guides the search, and what a result's reach is made from.
class SiteLog {
 public:
  /// Bits for each site.
  enum Seen : std::uint8_t { executed = 1, contended = 2, cas_succeeded = 4, cas_failed = 8 };
  /// What is looked at beyond the sites themselves, which makes steps slower.
  enum class Watch : std::uint8_t { nothing, conflicts, calls };

  /// Which pairs of conflicting sites, and which states, there have been. Both are hashed.
  struct Known {
    std::bitset<1 << 15> pairs;
    std::bitset<1 << 14> states;
  };

  explicit SiteLog(std::size_t methods) : entries_(methods) {}

  void watch(Watch what);
  /// A program always does the same, so it is new too if a site leaves its atomics in a new state.
  void begin_states() { watches_states_ = true, state_ = 0; }
  void end_states() { watches_states_ = false; }

  [[gnu::always_inline]] void note(const void* pc, Seen what) {
    const std::size_t offset = reinterpret_cast<std::uintptr_t>(pc) - text_;
    if (offset >= text_bytes_) [[unlikely]]
      return;
    if ((seen_[offset] & what) != 0) [[likely]]
      return;
    seen_[offset] |= what;
    ++novelties_;
  }
  [[gnu::always_inline]] void step(const void* pc, const volatile void* address, StepKind kind,
                                   Scheduler& scheduler) {
    note(pc, executed);
    if (watch_ != Watch::nothing) [[unlikely]]
      watch_step(pc, address, kind, scheduler);
  }
  void note_write(const void* pc, std::uintptr_t address, std::uint64_t old, std::uint64_t value) {
    if (watches_states_) [[unlikely]]
      note_state(pc, address, old, value);
  }
  void note_allocation(std::size_t bytes) { note_heap(2 * magnitude(bytes)); }
  void note_free(std::size_t bytes) { note_heap(2 * magnitude(bytes) + 1); }

  /// Grows with each new site, new outcome of a CAS, and new pair of conflicting sites.
  std::uint64_t novelties() const { return novelties_; }
  /// For a round in another process to hand back.
  Known& known() { return known_; }
  /// While calls are watched: equal for calls that went through the same sites, took about as many
  /// steps, and allocated and freed alike. The next call starts afresh.
  std::uint64_t end_call(std::uint64_t steps);
  /// For each byte of the subject's code, the bits of the site that returns to it.
  const std::vector<std::uint8_t>& seen() const { return seen_; }
  /// For each method, a return address in the outermost of its functions, or null.
  const std::vector<const void*>& entries() const { return entries_; }

 private:
  struct LastStep {
    const volatile void* address = nullptr;
    const void* pc = nullptr;
    std::uint32_t thread = 0;
    bool writes = false;
  };

  void note_state(const void* pc, std::uintptr_t address, std::uint64_t old, std::uint64_t value);
  void watch_step(const void* pc, const volatile void* address, StepKind kind,
                  Scheduler& scheduler);
  static std::uint64_t magnitude(std::uint64_t count) {
    return static_cast<std::uint64_t>(std::bit_width(count));
  }
  void note_heap(std::uint64_t event) {
    if (watch_ == Watch::calls) [[unlikely]]
      add_to_call(~event);
  }
  void add_to_call(std::uint64_t item);

  std::uintptr_t text_ = reinterpret_cast<std::uintptr_t>(__start_jostle_text);
  std::size_t text_bytes_ = static_cast<std::size_t>(__stop_jostle_text - __start_jostle_text);
  std::vector<std::uint8_t> seen_ = std::vector<std::uint8_t>(text_bytes_);
  std::vector<const void*> entries_;
  Watch watch_ = Watch::nothing;
  std::uint64_t novelties_ = 0;
  /// Hashed by address. A collision only hides a conflict.
  std::array<LastStep, 64> last_steps_;
  Known known_;
  bool watches_states_ = false;
  /// A hash of how the atomics differ from what they were when the round began.
  std::uint64_t state_ = 0;

  /// A Bloom filter of what the current call has done.
  std::array<std::uint64_t, 8> call_{};
};

}  // namespace jostle

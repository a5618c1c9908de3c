#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "engines/fibers/scheduling/step_kind.hpp"
#include "engines/fibers/watchers/address_table.hpp"
#include "engines/fibers/watchers/vector_clock.hpp"

// Data races: accesses to the same bytes that nothing orders.
namespace jostle {

/// An access that is not atomic, as the subject makes it.
struct PlainAccess {
  /// `plain_read` or `plain_write`.
  StepKind kind;
  const void* address;
  std::size_t bytes;
  const void* pc;

  bool writes() const { return kind == StepKind::plain_write; }
  std::uintptr_t number() const { return reinterpret_cast<std::uintptr_t>(address); }
};

struct Access {
  std::uint32_t thread = 0;
  EventNumber event = 0;
  bool writes = false;
  bool atomic = false;
  bool frees = false;
  /// What `Tracer::next_step` gave.
  std::uint32_t step = 0;
  std::uintptr_t pc = 0;
};

struct Race {
  Access earlier;
  Access later;
  /// Both threads were about to make their access at once, so nothing unseen can have ordered them.
  bool simultaneous = false;
};

/// Finds conflicting accesses that happens-before does not order, in any memory.
class RaceDetector {
 public:
  void reset(std::size_t threads);
  void provide(std::size_t threads) { intents_.resize(threads); }
  /// The memory starts a new life, which its allocator orders after the old one.
  void forget(std::uintptr_t address, std::size_t bytes);
  /// Counts as a write of the whole block.
  void freed(std::uintptr_t address, std::size_t bytes, const Access& access,
             const VectorClock& clock);
  /// The thread's next step is this plain access, and others may run first.
  void intends(std::uint32_t thread, const PlainAccess& access);
  [[gnu::always_inline]] void accessed(std::uintptr_t address, std::size_t bytes,
                                       const Access& access, const VectorClock& clock) {
    const std::uintptr_t offset = address % word_bytes;
    if (has_intents_ || offset + bytes > word_bytes)
      return accessed_slowly(address, bytes, access, clock);
    touch_word(words_[address], mask_of(offset, bytes), access, clock);
  }
  /// Whether the word has had a plain write since that event.
  bool was_written_after(std::uintptr_t address, EventNumber event);
  /// One for each pair of instructions.
  const std::vector<Race>& races() const { return races_; }

 private:
  /// An index into `entries_`, of which the first is unused.
  using Link = std::uint32_t;
  struct Entry {
    Access access;
    /// The bytes of its aligned word that it touches.
    unsigned mask;
    Link next;
  };
  struct Intent {
    std::uintptr_t begin = 0;
    std::uintptr_t end = 0;
    bool writes = false;
    /// A conflicting access that was made meanwhile.
    std::optional<Access> rival = {};
  };

  /// A word's latest accesses, the newest first.
  struct Lists {
    Link reads = 0;
    Link writes = 0;
  };
  static constexpr std::uintptr_t word_bytes = AddressTable<Lists>::word_bytes;

  static unsigned mask_of(std::uintptr_t offset, std::size_t bytes) {
    return ((1U << bytes) - 1) << offset;
  }
  void accessed_slowly(std::uintptr_t address, std::size_t bytes, const Access& access,
                       const VectorClock& clock);
  [[gnu::always_inline]] void touch_word(Lists& word, unsigned mask, const Access& access,
                                         const VectorClock& clock);
  /// Gives the thread's own entry that the access replaces, or 0.
  [[gnu::always_inline]] Link compare(Link first, unsigned mask, const Access& access,
                                      const VectorClock& clock);
  void meet_intents(std::uintptr_t address, std::size_t bytes, const Access& access);
  void add(const Race& race);

  AddressTable<Lists> words_;
  /// Those beyond `entries_used_` are kept for their memory.
  std::vector<Entry> entries_ = std::vector<Entry>(256);
  Link entries_used_ = 1;
  /// The list of those that have been forgotten.
  Link unused_ = 0;
  std::vector<Intent> intents_;
  bool has_intents_ = false;
  std::vector<Race> races_;
};

inline RaceDetector::Link RaceDetector::compare(Link first, unsigned mask, const Access& access,
                                                const VectorClock& clock) {
  Link replaced = 0;
  for (Link link = first; link != 0; link = entries_[link].next) {
    const Access& other = entries_[link].access;
    if (other.thread == access.thread) {
      // Whatever races with a thread's earlier access of this sort also races with this one.
      if (other.atomic == access.atomic && (entries_[link].mask & ~mask) == 0) replaced = link;
    } else if ((entries_[link].mask & mask) != 0 && (other.writes || access.writes) &&
               !(other.atomic && access.atomic) && other.event > clock[other.thread]) {
      add({other, access});
    }
  }
  return replaced;
}

inline void RaceDetector::touch_word(Lists& word, unsigned mask, const Access& access,
                                     const VectorClock& clock) {
  compare(access.writes ? word.reads : word.writes, mask, access, clock);
  Link& first = access.writes ? word.writes : word.reads;
  Link link = compare(first, mask, access, clock);
  if (link == 0) {
    link = unused_ == 0 ? entries_used_++ : std::exchange(unused_, entries_[unused_].next);
    if (link == entries_.size()) entries_.resize(2 * std::size_t{link});
    entries_[link].next = std::exchange(first, link);
  }
  entries_[link].mask = mask;
  // A copy in one piece would stall on the stores that have just made `access`.
  entries_[link].access = {access.thread, access.event, access.writes, access.atomic,
                           access.frees,  access.step,  access.pc};
}

}  // namespace jostle

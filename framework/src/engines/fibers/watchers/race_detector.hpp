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
  bool is_of_descriptor = false;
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
  /// After the last `reset`: most accesses will be in there.
  void map_directly(std::uintptr_t first, std::size_t bytes) { words_.map_directly(first, bytes); }
  /// Another thread may from now on be ordered after the running one's accesses so far.
  void note_release(EventNumber event) { latest_release_ = event; }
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
  /// An index into `entries_`, of which the first is unused. The words of a range that is accessed
  /// at once share their entries, and an entry that is shared is never changed.
  using Link = std::uint32_t;
  struct Entry {
    Access access;
    /// The bytes of its aligned word that it touches.
    unsigned mask : 8;
    /// The words and entries that link to it.
    unsigned references : 24;
    Link next;
  };
  struct Intent {
    std::uintptr_t begin = 0;
    std::uintptr_t end = 0;
    bool writes = false;
    /// A conflicting access that was made meanwhile.
    std::optional<Access> rival = {};
  };

  /// A word's latest accesses. A thread has at most one of each sort for a byte.
  struct Lists {
    Link reads = 0;
    Link writes = 0;
    bool operator==(const Lists&) const = default;
  };
  /// The entries of a list that are the accessing thread's own, and of the access's sort.
  struct Own {
    /// The one that the access can take over, and what that then covers.
    Link reused = 0;
    unsigned mask = 0;
    /// It is shared, or another overlaps the access too.
    bool needs_new_list = false;
    /// One says all that the access would.
    bool is_enough = false;
  };
  class RangeAccess;
  static constexpr std::uintptr_t word_bytes = AddressTable<Lists>::word_bytes;

  static unsigned mask_of(std::uintptr_t offset, std::size_t bytes) {
    return ((1U << bytes) - 1) << offset;
  }
  /// Whether no other thread can be ordered after that access and not after the present one.
  bool is_recent(const Access& own) const { return !own.atomic && own.event > latest_release_; }
  void accessed_slowly(std::uintptr_t address, std::size_t bytes, const Access& access,
                       const VectorClock& clock);
  [[gnu::always_inline]] void touch_word(Lists& word, unsigned mask, const Access& access,
                                         const VectorClock& clock);
  [[gnu::always_inline]] Own compare(Link first, unsigned mask, const Access& access,
                                     const VectorClock& clock);
  [[gnu::always_inline]] Link add_entry(Link next);
  /// Gives the list with none of those bytes in the thread's own entries of that sort.
  Link without(Link first, unsigned mask, const Access& access);
  void retain(Link link) {
    if (link != 0) ++entries_[link].references;
  }
  void release(Link link);
  void meet_intents(std::uintptr_t address, std::size_t bytes, const Access& access);
  void add(const Race& race);

  AddressTable<Lists> words_;
  /// Those beyond `entries_used_` are kept for their memory.
  BigVector<Entry> entries_ = BigVector<Entry>(256, Entry());
  Link entries_used_ = 1;
  /// The list of those that have been forgotten.
  Link unused_ = 0;
  std::vector<Intent> intents_;
  bool has_intents_ = false;
  EventNumber latest_release_ = 0;
  std::vector<Race> races_;
};

inline RaceDetector::Own RaceDetector::compare(Link first, unsigned mask, const Access& access,
                                               const VectorClock& clock) {
  Own own{.mask = mask};
  Link superseded = 0;
  bool is_shared = false;
  for (Link link = first; link != 0; link = entries_[link].next) {
    const Entry& entry = entries_[link];
    const Access& other = entry.access;
    const bool overlaps = (entry.mask & mask) != 0;
    is_shared |= entry.references > 1;
    if (other.thread != access.thread) {
      if (!overlaps) continue;
      if (other.event <= clock[other.thread]) {
        // Whatever races with it from now on races with this access too.
        if (other.atomic == access.atomic && (entry.mask & ~mask) == 0 && !is_shared)
          superseded = link;
      } else if ((other.writes || access.writes) && !(other.atomic && access.atomic)) {
        add({other, access});
      }
      continue;
    }
    // Whatever races with a thread's earlier access of this sort also races with this one. A loop
    // over bytes needs only one entry for the word.
    const bool goes_on = other.pc == access.pc && is_recent(other);
    if (other.atomic != access.atomic || (!overlaps && !goes_on)) continue;
    own.is_enough |= (mask & ~entry.mask) == 0 && is_recent(other) && !access.frees;
    own.needs_new_list |= is_shared || own.reused != 0 || (!goes_on && (entry.mask & ~mask) != 0);
    own.reused = link;
    own.mask |= goes_on ? entry.mask : 0U;
  }
  if (own.reused == 0) own.reused = superseded;
  return own;
}

inline RaceDetector::Link RaceDetector::add_entry(Link next) {
  const Link link = unused_ == 0 ? entries_used_++ : std::exchange(unused_, entries_[unused_].next);
  if (link == entries_.size()) entries_.resize(2 * std::size_t{link});
  entries_[link].references = 1;
  entries_[link].next = next;
  return link;
}

inline void RaceDetector::touch_word(Lists& word, unsigned mask, const Access& access,
                                     const VectorClock& clock) {
  compare(access.writes ? word.reads : word.writes, mask, access, clock);
  Link& first = access.writes ? word.writes : word.reads;
  const Own own = compare(first, mask, access, clock);
  if (own.is_enough) return;
  Link link = own.reused;
  if (link == 0 || own.needs_new_list)
    link = first = add_entry(link == 0 ? first : without(first, own.mask, access));
  entries_[link].mask = own.mask & 0xff;
  // A copy in one piece would stall on the stores that have just made `access`.
  entries_[link].access = {access.thread, access.event, access.writes,
                           access.atomic, access.frees, access.is_of_descriptor,
                           access.step,   access.pc};
}

}  // namespace jostle

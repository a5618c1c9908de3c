#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engines/fibers/memory/address_table.hpp"
#include "engines/fibers/memory/vector_clock.hpp"

// Data races: accesses to the same bytes that nothing orders.
namespace jostle {

struct Access {
  std::uint32_t thread = 0;
  EventNumber event = 0;
  bool writes = false;
  bool atomic = false;
  bool frees = false;
  /// The bytes of its aligned word that it touches.
  std::uint8_t bytes = 0;
  /// Its place in the trace, if there is one.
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
  void freed(std::uintptr_t address, std::size_t bytes, Access access, const VectorClock& clock);
  /// The thread's next step is this plain access, and others may run first.
  void intends(std::uint32_t thread, std::uintptr_t address, std::size_t bytes, bool writes);
  void accessed(std::uintptr_t address, std::size_t bytes, Access access, const VectorClock& clock);
  /// Whether the word has had a plain write since that event.
  bool was_written_after(std::uintptr_t address, EventNumber event);
  /// One for each pair of instructions.
  const std::vector<Race>& races() const { return races_; }

 private:
  /// An index into `entries_`, of which the first is unused.
  using Link = std::uint32_t;
  struct Entry {
    Access access;
    Link next;
  };
  struct Intent {
    std::uintptr_t begin = 0;
    std::uintptr_t end = 0;
    bool writes = false;
    /// A conflicting access that was made meanwhile.
    std::optional<Access> rival = {};
  };

  void touch_word(Link& first, const Access& access, const VectorClock& clock);
  void meet_intents(std::uintptr_t address, std::size_t bytes, const Access& access);
  void add(const Race& race);

  AddressTable<Link> words_;
  std::vector<Entry> entries_;
  std::vector<Intent> intents_;
  bool has_intents_ = false;
  std::vector<Race> races_;
};

}  // namespace jostle

#pragma once

#include <map>
#include <optional>
#include <vector>

#include "engines/fibers/heap/leak_scanner.hpp"
#include "engines/fibers/heap/memory_image.hpp"
#include "engines/fibers/watchers/misuse.hpp"
#include "engines/fibers/watchers/tracer.hpp"

namespace jostle {

struct Leak {
  std::size_t blocks;
  std::size_t bytes;
  /// Of the first of them.
  LifetimeEvent allocation;
};

/// Watches how a round uses the heap. It keeps the round's first misuse in `misuse`.
class HeapWatch {
 public:
  HeapWatch(const Scheduler& scheduler, const Tracer& tracer, std::optional<Misuse>& misuse);

  void begin_round(Heap::Reuse reuse);
  void end_round() { heap_.end_round(); }
  /// For a subject that is neither restored nor scanned for leaks.
  void watch_only_the_heap() { watches_outside_ = false; }
  /// Unique in the process.
  std::uint32_t round() const { return round_; }

  // For the running fiber.
  /// All that may be used of it; null if there is no memory.
  std::span<char> allocate(std::size_t bytes, std::size_t alignment, const void* pc);
  /// Gives the size of the block, or 0 if none starts there.
  std::size_t release(void* start, const void* pc);
  /// False if it is a write that runs over the end of a block.
  bool touch(std::uintptr_t address, std::size_t bytes, StepKind kind, const void* pc);
  /// Then it needs no `touch`.
  bool is_plainly_live(std::uintptr_t address, std::size_t bytes) const {
    return live_test_.passes(address, bytes);
  }
  /// The subject has changed memory other than its heap, statics, stacks and thread-locals.
  void note_state_elsewhere() { has_state_elsewhere_ = true; }
  bool has_state_elsewhere() const { return has_state_elsewhere_; }
  std::uint64_t cost_of_scan() const { return scanner_.cost(); }

  /// For a traced round, once.
  void take_image() { image_.take(); }

  // After the round.
  const MemoryImage& image() const { return image_; }

  /// Whether all the blocks that it allocated are freed, so that it needs no scan.
  bool has_freed_all() const { return unfreed_ == 0; }
  /// It has no blocks if nothing leaked. Nothing if that cannot be told.
  std::optional<Leak> scan_for_leak(const std::vector<const void*>& more_roots);

 private:
  struct Traced {
    Frames allocation;
    Frames release;
    std::uint32_t release_step;
  };

  void note_misuse(const Heap::Block& block, StepKind kind, const void* pc);
  Heap::Event event_at(const void* pc) const;
  LifetimeEvent described(const Heap::Block& block, Heap::Event event,
                          Frames Traced::*frames) const;

  Heap::LiveTest live_test_;
  const Scheduler& scheduler_;
  const Tracer& tracer_;
  Heap& heap_ = Heap::instance();
  LeakScanner scanner_;
  std::uint32_t round_ = 0;
  Heap::Reuse reuse_ = Heap::Reuse::at_once;
  bool watches_outside_ = true;
  bool has_state_elsewhere_ = false;
  std::size_t unfreed_ = 0;
  std::optional<Misuse>& misuse_;
  std::map<const char*, Traced> traced_;
  MemoryImage image_;
};

}  // namespace jostle

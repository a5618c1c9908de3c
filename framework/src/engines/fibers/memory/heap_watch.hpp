#pragma once

#include <map>
#include <optional>
#include <vector>

#include "engines/fibers/memory/leak_scanner.hpp"
#include "engines/fibers/memory/memory_image.hpp"
#include "engines/fibers/scheduling/tracer.hpp"

namespace jostle {

/// Something that a thread did to a block.
struct BlockEvent {
  std::uint32_t thread = 0;
  /// Only the first is known unless the round is traced.
  Frames frames = {};
};

/// An access to a freed block, or a second free of it.
struct HeapMisuse {
  /// `free` for a second free.
  StepKind kind;
  std::size_t block_bytes;
  BlockEvent access;
  BlockEvent release;
  BlockEvent allocation;
  /// The places in the trace of the access and of the first free.
  std::vector<std::uint32_t> steps;
};

struct Leak {
  std::size_t blocks;
  std::size_t bytes;
  /// Of the first of them.
  BlockEvent allocation;
};

/// Watches how a round uses the heap. The round goes on after a misuse, as a program would.
class HeapWatch {
 public:
  HeapWatch(const Scheduler& scheduler, Tracer& tracer) : scheduler_(scheduler), tracer_(tracer) {}

  void begin_round(bool quarantine);
  void end_round() { heap_.end_round(); }
  /// Unique in the process.
  std::uint32_t round() const { return round_; }

  // For the running fiber.
  void* allocate(std::size_t bytes, std::size_t alignment, const void* pc);
  /// Gives the size of the block, or 0 if none starts there.
  std::size_t release(void* start, const void* pc);
  /// For memory that is not on a stack. False if it is a write that runs over the end of a block.
  bool touch(std::uintptr_t address, std::size_t bytes, StepKind kind, const void* pc) {
    if (!heap_.contains(address)) return scanner_.note_outside(address, bytes), true;
    const Heap::Use use = heap_.use_of(address, bytes);
    if (use == Heap::Use::freed) note_misuse(*heap_.block_before(address), kind, pc);
    // Vectorized code may read beyond a block, and throw away what it gets.
    return use != Heap::Use::gap || !may_write(kind);
  }
  bool is_plainly_live(std::uintptr_t address, std::size_t bytes) const {
    return live_test_.passes(address, bytes);
  }
  LeakScanner& scanner() { return scanner_; }

  /// For a traced round, just before its calls.
  void take_image() { image_.take(); }

  // After the round.
  const MemoryImage& image() const { return image_; }
  const std::optional<HeapMisuse>& misuse() const { return misuse_; }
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
  BlockEvent described(const Heap::Block& block, bool release) const;

  const Scheduler& scheduler_;
  Tracer& tracer_;
  Heap& heap_ = Heap::instance();
  Heap::LiveTest live_test_ = heap_.live_test();
  LeakScanner scanner_;
  std::uint32_t round_ = 0;
  bool quarantine_ = false;
  std::size_t unfreed_ = 0;
  std::optional<HeapMisuse> misuse_;
  std::map<const char*, Traced> traced_;
  MemoryImage image_;
};

}  // namespace jostle

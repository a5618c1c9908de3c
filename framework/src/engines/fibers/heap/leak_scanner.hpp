#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "engines/fibers/heap/heap.hpp"

namespace jostle {

/// Finds the blocks of the heap that nothing points to any more. A block is reachable from the
/// subject's statics, from any other memory outside the heap that the subject has touched, such as
/// its thread-locals, and from the roots that the caller adds.
class LeakScanner {
 public:
  /// The subject touches memory that is neither its heap nor a stack.
  void note_outside(std::uintptr_t address, std::size_t bytes) {
    const std::uintptr_t chunk = address / chunk_bytes;
    if (recent_[chunk % recent_.size()] != chunk || (address + bytes - 1) / chunk_bytes != chunk)
      add_chunks(address, bytes);
  }

  /// The unreachable blocks that this round allocated. Nothing if the memory cannot be read.
  std::optional<std::vector<Heap::Block>> leaks_of(std::uint32_t round,
                                                   const std::vector<const void*>& more_roots);
  /// Of the latest scan, in about the time that a step takes.
  std::uint64_t cost() const { return cost_; }

 private:
  static constexpr std::uintptr_t chunk_bytes = 256;

  void add_chunks(std::uintptr_t address, std::size_t bytes);
  bool scan_chunks();
  void scan(const void* memory, std::size_t bytes);
  void reach(std::uintptr_t word);

  Heap& heap_ = Heap::instance();
  std::array<std::uintptr_t, 128> recent_{};
  std::set<std::uintptr_t> chunks_;
  std::vector<bool> reached_;
  std::vector<const Heap::Block*> to_scan_;
  std::uint64_t cost_ = 0;
};

}  // namespace jostle

#pragma once

#include <algorithm>
#include <cstdint>

#include "engines/fibers/heap/heap.hpp"
#include "engines/fibers/watchers/address_table.hpp"

namespace jostle {

/// Tells when a read finds what the heap filled a new block with, and nobody has written that.
class UnwrittenMemory {
 public:
  void begin_round(std::uint32_t round) { round_ = round, written_.clear(); }
  void note_allocation(std::uintptr_t block, std::size_t bytes) {
    written_.for_each_in(block, bytes, [](std::uint8_t& mask) { mask = 0; });
  }
  void note_write(std::uintptr_t address, std::size_t bytes) {
    if (!heap_.contains(address)) return;
    for (const std::uintptr_t end = address + std::min(bytes, Heap::most_filled); address < end;
         address = (address | 7) + 1)
      written_[address] |= mask_of(address, end);
  }
  /// Of a read of up to 16 bytes.
  static bool is_fill(const void* value, std::size_t bytes) {
    const auto* first = static_cast<const std::uint8_t*>(value);
    return std::all_of(first, first + bytes,
                       [](std::uint8_t byte) { return byte == (Heap::fresh_word & 0xff); });
  }
  /// For a read whose value `is_fill`.
  bool is_unwritten(std::uintptr_t address, std::size_t bytes) {
    const Heap::Block* block = heap_.contains(address) ? heap_.block_before(address) : nullptr;
    if (block == nullptr || block->is_free || block->allocation.round != round_ ||
        address + bytes > reinterpret_cast<std::uintptr_t>(block->start) +
                              std::min(block->bytes, Heap::most_filled))
      return false;
    const std::uint8_t* mask = written_.find(address);
    return mask == nullptr || (*mask & mask_of(address, address + bytes)) == 0;
  }

 private:
  /// Of the bytes in the word of `address`.
  static std::uint8_t mask_of(std::uintptr_t address, std::uintptr_t end) {
    return static_cast<std::uint8_t>(((1U << std::min<std::uintptr_t>(end - address, 8)) - 1)
                                     << address % 8);
  }

  Heap& heap_ = Heap::instance();
  std::uint32_t round_ = 0;
  AddressTable<std::uint8_t> written_;
};

}  // namespace jostle

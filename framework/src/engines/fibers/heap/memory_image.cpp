#include "engines/fibers/heap/memory_image.hpp"

#include <cstring>

#include "engines/common/subject_code.hpp"
#include "engines/fibers/heap/heap.hpp"

namespace jostle {

void MemoryImage::take() {
  constexpr std::size_t most_copied = std::size_t{1} << 20;
  constexpr std::size_t most_in_all = std::size_t{64} << 20;
  std::size_t copied = 0;
  const auto copy = [&](const char* start, std::size_t bytes) {
    if ((copied += std::min(bytes, most_copied)) > most_in_all) return;
    copies_[reinterpret_cast<std::uintptr_t>(start)].assign(start,
                                                            start + std::min(bytes, most_copied));
  };
  for (const std::span<char> statics : subject_statics()) copy(statics.data(), statics.size());
  for (const std::span<char> statics : test_modules.statics) copy(statics.data(), statics.size());
  for (const Heap::Block& block : Heap::instance().blocks()) {
    if (block.is_free) continue;
    add_block(block.start, block.bytes);
    copy(block.start, block.bytes);
  }
}

std::optional<MemoryImage::Block> MemoryImage::block_at(std::uintptr_t address) const {
  const auto next = blocks_.upper_bound(address);
  if (next == blocks_.begin()) return std::nullopt;
  const auto [start, bytes] = *std::prev(next);
  return address - start < bytes ? std::optional(Block{start, bytes}) : std::nullopt;
}

std::uintptr_t MemoryImage::first_word_at(std::uintptr_t address) const {
  std::uintptr_t word = 0;
  const auto next = copies_.upper_bound(address);
  if (next == copies_.begin()) return word;
  const auto& [start, copy] = *std::prev(next);
  if (address - start + sizeof word <= copy.size())
    std::memcpy(&word, &copy[address - start], sizeof word);
  return word;
}

}  // namespace jostle

#include "fibers/block_cache.hpp"

#include <malloc.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>

namespace jostle {
namespace {

/// Overwrites the start of a free block, as malloc itself would.
constexpr std::array<std::uint64_t, 2> freed_pattern{0xdeadf4eedeadf4ee, 0xf4eedeadf4eedead};
/// glibc's blocks hold 24, 40, 56... bytes.
constexpr std::size_t smallest_block = 24;

}  // namespace

BlockCache::~BlockCache() {
  for (const auto& blocks : free_) {
    for (void* block : blocks) std::free(block);
  }
}

void* BlockCache::allocate(std::size_t bytes) {
  if (bytes >= free_.size() * granule) return std::malloc(bytes);
  const std::size_t kind =
      (std::max(bytes, smallest_block) - smallest_block + granule - 1) / granule;
  const std::size_t size = smallest_block + kind * granule;
  std::vector<void*>& blocks = free_.at(kind);
  if (blocks.empty()) {
    void* block = std::malloc(size);
    // malloc sometimes gives a larger block, which would come back as another kind.
    if (block == nullptr || malloc_usable_size(block) == size) return block;
    void* better = std::malloc(size);
    std::free(block);
    return better;
  }
  void* block = blocks.back();
  blocks.pop_back();
  static_cast<std::uint64_t*>(block)[1] = freed_pattern[0];
  return block;
}

bool BlockCache::release(void* block) {
  constexpr std::size_t most_kept = 4096;
  const std::size_t size = malloc_usable_size(block);
  const std::size_t kind = (size - smallest_block) / granule;
  if (size < smallest_block || kind >= free_.size() || free_.at(kind).size() == most_kept) {
    std::free(block);
    return true;
  }
  std::vector<void*>& blocks = free_.at(kind);
  if (static_cast<std::uint64_t*>(block)[1] == freed_pattern[1] &&
      std::ranges::count(blocks, block) > 0)
    return false;
  std::memcpy(block, freed_pattern.data(), sizeof freed_pattern);
  blocks.push_back(block);
  return true;
}

}  // namespace jostle

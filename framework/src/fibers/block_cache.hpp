#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace jostle {

/// Hands the subject's small freed blocks straight back to it, whichever thread asks. That makes
/// reuse likely, the same in a replay, and harmless to malloc's own lists. The blocks are malloc's,
/// so code beyond the hooks may free them too.
class BlockCache {
 public:
  BlockCache() = default;
  BlockCache(const BlockCache&) = delete;
  BlockCache& operator=(const BlockCache&) = delete;
  ~BlockCache();

  /// Null if there is no memory.
  void* allocate(std::size_t bytes);
  /// False if the block is free already.
  bool release(void* block);

 private:
  static constexpr std::size_t granule = 16;

  std::array<std::vector<void*>, 128> free_;
};

}  // namespace jostle

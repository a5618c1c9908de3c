#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

namespace jostle {

/// What a trace needs to know of memory once its round is over: the blocks that there have been,
/// and what they and the statics held at one time.
class MemoryImage {
 public:
  struct Block {
    std::uintptr_t start;
    std::size_t bytes;
  };

  /// Adds to the blocks so far.
  void take();
  void add_block(const void* start, std::size_t bytes) {
    blocks_[reinterpret_cast<std::uintptr_t>(start)] = bytes;
  }

  std::optional<Block> block_at(std::uintptr_t address) const;
  /// 0 where it is not known.
  std::uintptr_t first_word_at(std::uintptr_t address) const;

 private:
  std::map<std::uintptr_t, std::size_t> blocks_;
  std::map<std::uintptr_t, std::vector<char>> copies_;
};

}  // namespace jostle

#pragma once

#include <bit>
#include <cstdint>
#include <vector>

namespace jostle {

/// A set of instants with quick steps to the next and previous member: a tree of 64-bit words.
class InstantSet {
 public:
  static constexpr std::uint32_t none = UINT32_MAX;

  /// Either all instants below `count`, and perhaps a few above, or no instant.
  InstantSet(std::size_t count, bool full) {
    do {
      count = count / 64 + 1;
      levels_.emplace_back(count, 0);
    } while (count > 1);
    for (std::uint32_t word = 0; full && word < levels_[0].size(); ++word) {
      insert(64 * word);
      levels_[0][word] = ~std::uint64_t{0};
    }
  }

  void insert(std::uint32_t instant) {
    for (auto& level : levels_) {
      level[instant / 64] |= std::uint64_t{1} << instant % 64;
      instant /= 64;
    }
  }

  /// Removes the instants strictly between the two.
  void erase_between(std::uint32_t low, std::uint32_t high) {
    if (low + 1 >= high) return;
    for (std::uint32_t at = next(low + 1); at < high; at = next(at)) {
      std::uint64_t mask = ~std::uint64_t{0} << at % 64;
      if (high / 64 == at / 64) mask &= (std::uint64_t{1} << high % 64) - 1;
      std::uint32_t word = at / 64;
      for (auto& level : levels_) {
        if ((level[word] &= ~mask) != 0) break;
        mask = std::uint64_t{1} << word % 64;
        word /= 64;
      }
    }
  }

  /// The first member at or after `from`.
  std::uint32_t next(std::uint32_t from, std::size_t depth = 0) const {
    if (depth == levels_.size()) return none;
    const auto& level = levels_[depth];
    if (const std::uint64_t rest = level[from / 64] >> from % 64; rest != 0) {
      return from + static_cast<std::uint32_t>(std::countr_zero(rest));
    }
    const std::uint32_t word = next(from / 64 + 1, depth + 1);
    return word == none ? none
                        : 64 * word + static_cast<std::uint32_t>(std::countr_zero(level[word]));
  }

  /// The last member at or before `from`.
  std::uint32_t previous(std::uint32_t from, std::size_t depth = 0) const {
    const auto& level = levels_[depth];
    if (const std::uint64_t rest = level[from / 64] << (63 - from % 64); rest != 0) {
      return from - static_cast<std::uint32_t>(std::countl_zero(rest));
    }
    const std::uint32_t word = from < 64 ? none : previous(from / 64 - 1, depth + 1);
    return word == none
               ? none
               : 64 * word + 63 - static_cast<std::uint32_t>(std::countl_zero(level[word]));
  }

 private:
  std::vector<std::vector<std::uint64_t>> levels_;
};

}  // namespace jostle

#include "support/sort.hpp"

#include <bit>
#include <vector>

namespace jostle {
namespace {

constexpr int widest_digit = 11;
constexpr std::size_t smallest_for_radix = 256;

/// Stable sort by the `bits` bits above `shift`, least significant digit first.
void sort_by_bits(BigVector<std::uint64_t>& words, int shift, int bits) {
  const int passes = (bits + widest_digit - 1) / widest_digit;
  const int width = (bits + passes - 1) / passes;
  const std::uint64_t mask = (std::uint64_t{1} << width) - 1;
  BigVector<std::uint64_t> spare(words.size());
  std::vector<std::uint32_t> starts;
  for (int pass = 0; pass < passes; ++pass, shift += width) {
    starts.assign(mask + 1, 0);
    for (const std::uint64_t word : words) ++starts[(word >> shift) & mask];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0U);
    for (const std::uint64_t word : words) spare[starts[(word >> shift) & mask]++] = word;
    words.swap(spare);
  }
}

}  // namespace

BigVector<std::uint32_t> radix_order(BigVector<std::uint64_t> keys) {
  BigVector<std::uint32_t> order(keys.size());
  std::iota(order.begin(), order.end(), 0U);
  if (std::is_sorted(keys.begin(), keys.end())) return order;
  if (keys.size() < smallest_for_radix) {
    std::sort(order.begin(), order.end(), [&](std::uint32_t a, std::uint32_t b) {
      return keys[a] != keys[b] ? keys[a] < keys[b] : a < b;
    });
    return order;
  }
  const auto [lowest, highest] = std::ranges::minmax(keys);
  const auto key_bits = static_cast<int>(std::bit_width(highest - lowest));
  // A word holds half a key above an index, so wide keys take two rounds, the low half first.
  const bool wide = key_bits > 32;
  BigVector<std::uint64_t> words = wide ? keys : std::move(keys);
  for (std::size_t i = 0; i < words.size(); ++i) words[i] = (words[i] - lowest) << 32 | i;
  sort_by_bits(words, 32, std::min(key_bits, 32));
  if (wide) {
    for (std::uint64_t& word : words) {
      const auto index = static_cast<std::uint32_t>(word);
      word = (keys[index] - lowest) >> 32 << 32 | index;  // NOLINT(bugprone-use-after-move)
    }
    sort_by_bits(words, 32, key_bits - 32);
  }
  for (std::size_t i = 0; i < words.size(); ++i) order[i] = static_cast<std::uint32_t>(words[i]);
  return order;
}

}  // namespace jostle

#include "support/sort.hpp"

#include <bit>
#include <vector>

namespace jostle {
namespace {

constexpr int widest_digit = 11;
constexpr std::size_t smallest_for_radix = 128;

template <class KeyAt>
void note_runs(std::size_t count, const KeyAt& key_at, BigVector<std::uint32_t>* runs) {
  if (runs == nullptr) return;
  runs->reserve(count + 1);
  for (std::uint32_t i = 0; i < count; ++i) {
    if (i == 0 || key_at(i) != key_at(i - 1)) runs->push_back(i);
  }
  runs->push_back(static_cast<std::uint32_t>(count));
}

}  // namespace

void sort_by_high_half(BigVector<std::uint64_t>& words) {
  const auto key_of = [](std::uint64_t word) { return word >> 32; };
  if (std::ranges::is_sorted(words, {}, key_of)) return;
  if (words.size() < smallest_for_radix) return void(std::ranges::stable_sort(words, {}, key_of));
  const auto bits = static_cast<int>(std::bit_width(key_of(std::ranges::max(words))));
  const int passes = (bits + widest_digit - 1) / widest_digit;
  const int width = (bits + passes - 1) / passes;
  const std::uint64_t mask = (std::uint64_t{1} << width) - 1;
  BigVector<std::uint64_t> spare(words.size());
  std::vector<std::uint32_t> starts;
  for (int shift = 32; shift < 32 + bits; shift += width) {
    starts.assign(mask + 1, 0);
    for (const std::uint64_t word : words) ++starts[(word >> shift) & mask];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0U);
    for (const std::uint64_t word : words) spare[starts[(word >> shift) & mask]++] = word;
    words.swap(spare);
  }
}

BigVector<std::uint32_t> low_halves(const BigVector<std::uint64_t>& words) {
  BigVector<std::uint32_t> halves(words.size());
  std::ranges::transform(words, halves.begin(),
                         [](std::uint64_t word) { return static_cast<std::uint32_t>(word); });
  return halves;
}

BigVector<std::uint32_t> radix_order(BigVector<std::uint64_t> keys,
                                     BigVector<std::uint32_t>* runs) {
  const auto [lowest, highest] =
      keys.empty() ? std::ranges::minmax_result<std::uint64_t>{} : std::ranges::minmax(keys);
  if (highest - lowest <= UINT32_MAX) {
    for (std::size_t i = 0; i < keys.size(); ++i) keys[i] = (keys[i] - lowest) << 32 | i;
    sort_by_high_half(keys);
    note_runs(
        keys.size(), [&](std::size_t i) { return keys[i] >> 32; }, runs);
    return low_halves(keys);
  }
  // A word holds half a key, so wide keys take two rounds, the low half first.
  BigVector<std::uint64_t> words(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) words[i] = (keys[i] - lowest) << 32 | i;
  sort_by_high_half(words);
  for (std::uint64_t& word : words) {
    const auto index = static_cast<std::uint32_t>(word);
    word = (keys[index] - lowest) >> 32 << 32 | index;
  }
  sort_by_high_half(words);
  note_runs(
      keys.size(), [&](std::size_t i) { return keys[static_cast<std::uint32_t>(words[i])]; }, runs);
  return low_halves(words);
}

}  // namespace jostle

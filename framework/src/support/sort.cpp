#include "support/sort.hpp"

#include <bit>
#include <utility>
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

/// One pass of the radix sort. Each thread moves its own share of the words.
void sort_by_digit(std::span<const std::uint64_t> words, int shift, int width,
                   std::span<std::uint64_t> sorted) {
  const std::size_t digits = std::size_t{1} << width;
  const std::size_t shares = workers_for(words.size());
  std::vector<std::uint32_t> places(shares * digits);
  const auto for_each_word = [&](const auto& visit) {
    parallel_for(shares, shares, [&](std::size_t share, std::size_t /*worker*/) {
      std::uint32_t* own = &places[share * digits];
      const std::size_t first = words.size() * share / shares;
      const std::size_t end = words.size() * (share + 1) / shares;
      const std::uint64_t mask = digits - 1;
      const int low_bits = shift;
      for (const std::uint64_t word : words.subspan(first, end - first))
        visit(word, own[word >> low_bits & mask]);
    });
  };
  for_each_word([](std::uint64_t /*word*/, std::uint32_t& count) { ++count; });
  std::uint32_t total = 0;
  for (std::size_t digit = 0; digit < digits; ++digit) {
    for (std::size_t share = 0; share < shares; ++share)
      total += std::exchange(places[share * digits + digit], total);
  }
  for_each_word([sorted](std::uint64_t word, std::uint32_t& place) { sorted[place++] = word; });
}

}  // namespace

void sort_by_high_half(BigVector<std::uint64_t>& words) {
  const auto key_of = [](std::uint64_t word) { return word >> 32; };
  if (std::ranges::is_sorted(words, {}, key_of)) return;
  if (words.size() < smallest_for_radix) return void(std::ranges::stable_sort(words, {}, key_of));
  const auto bits = static_cast<int>(std::bit_width(key_of(std::ranges::max(words))));
  const int passes = (bits + widest_digit - 1) / widest_digit;
  const int width = (bits + passes - 1) / passes;
  BigVector<std::uint64_t> spare;
  spare.reserve(words.capacity());
  resize_untouched(spare, words.size());
  for (int shift = 32; shift < 32 + bits; shift += width) {
    sort_by_digit(words, shift, width, spare);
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

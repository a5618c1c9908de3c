#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>

#include "support/big_vector.hpp"
#include "support/parallel.hpp"

// Stable sorts in linear time.
namespace jostle {

/// For words that hold a key above an index.
void sort_by_high_half(BigVector<std::uint64_t>& words);
BigVector<std::uint32_t> low_halves(const BigVector<std::uint64_t>& words);

/// The indices of `keys` in ascending order of key. `runs`, if given, gets the position at which
/// each distinct key starts, and the end.
BigVector<std::uint32_t> radix_order(BigVector<std::uint64_t> keys,
                                     BigVector<std::uint32_t>* runs = nullptr);

/// `count` signed keys, given as a function of the index, in the form that `radix_order` takes.
/// Several threads may call the function at once.
template <class KeyOf>
BigVector<std::uint64_t> sort_keys(std::size_t count, const KeyOf& key_of) {
  BigVector<std::uint64_t> keys;
  resize_untouched(keys, count);
  for_each_index(count, [&](std::size_t i) {
    const auto key = static_cast<std::int64_t>(key_of(static_cast<std::uint32_t>(i)));
    keys[i] = static_cast<std::uint64_t>(key) ^ (1ULL << 63);
  });
  return keys;
}

template <class KeyOf>
BigVector<std::uint32_t> sorted_order(std::size_t count, const KeyOf& key_of) {
  return radix_order(sort_keys(count, key_of));
}

/// `items[order[0]], items[order[1]], ...`
template <class T>
BigVector<T> gather(std::span<const T> items, std::span<const std::uint32_t> order) {
  constexpr std::size_t ahead = 16;
  BigVector<T> result;
  result.reserve(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    if (i + ahead < order.size()) __builtin_prefetch(&items[order[i + ahead]]);
    result.push_back(items[order[i]]);
  }
  return result;
}

}  // namespace jostle

#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>

#include "support/big_vector.hpp"

namespace jostle {

/// The indices of `keys` in ascending order of key; equal keys keep their order. Linear time.
BigVector<std::uint32_t> radix_order(BigVector<std::uint64_t> keys);

/// The same for `count` signed keys, given as a function of the index.
template <class KeyOf>
BigVector<std::uint32_t> sorted_order(std::size_t count, const KeyOf& key_of) {
  BigVector<std::uint64_t> keys(count);
  for (std::uint32_t i = 0; i < count; ++i) {
    keys[i] = static_cast<std::uint64_t>(static_cast<std::int64_t>(key_of(i))) ^ (1ULL << 63);
  }
  return radix_order(std::move(keys));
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

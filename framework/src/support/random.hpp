#pragma once

#include <cstdint>

namespace jostle {

/// The finalizer of SplitMix64: a bijection in which every input bit moves every output bit.
constexpr std::uint64_t mix(std::uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

/// As good for a hash, in half the time: the two halves of a wide product.
constexpr std::uint64_t quick_mix(std::uint64_t x) {
  __extension__ const auto product =
      static_cast<unsigned __int128>(x ^ 0xbf58476d1ce4e5b9) * (x ^ 0x94d049bb133111eb);
  return static_cast<std::uint64_t>(product ^ product >> 64);
}

/// SplitMix64. Unlike <random>'s distributions, it gives the same numbers on every platform.
class Random {
 public:
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0)
      : state_(mix(mix(seed + increment) + stream)) {}

  [[gnu::always_inline]] std::uint64_t next() { return mix(state_ += increment); }
  [[gnu::always_inline]] std::uint32_t below(std::uint64_t bound) {
    return static_cast<std::uint32_t>(((next() >> 32) * bound) >> 32);
  }
  /// Both ends included.
  std::uint32_t between(std::uint64_t low, std::uint64_t high) {
    return static_cast<std::uint32_t>(low + below(high - low + 1));
  }
  bool one_in(std::uint64_t count) { return below(count) == 0; }

  template <class Range>
  auto pick(const Range& range) {
    return range[below(range.size())];
  }

 private:
  static constexpr std::uint64_t increment = 0x9e3779b97f4a7c15;
  std::uint64_t state_;
};

}  // namespace jostle

#pragma once

#include <cstdint>

#include "support/random.hpp"

namespace jostle {

/// A 128-bit sum of hashed terms, so that a step changes it in constant time. The search takes
/// equal fingerprints for equal states: among 2^32 states, two collide with chance 2^-65.
struct Fingerprint {
  std::uint64_t low = 0;
  std::uint64_t high = 0;

  [[gnu::always_inline]] static Fingerprint of(std::uint64_t place, std::uint64_t content) {
    // Three Feistel rounds: distinct pairs give distinct terms.
    place += mix(content + 0x9e3779b97f4a7c15);
    content += mix(place + 0x3c6ef372fe94f82a);
    return {place + mix(content + 0xdaa66d2c7ddf743f), content};
  }

  Fingerprint& operator+=(Fingerprint other) {
    low += other.low;
    high += other.high;
    return *this;
  }
  Fingerprint& operator-=(Fingerprint other) {
    low -= other.low;
    high -= other.high;
    return *this;
  }
  friend Fingerprint operator+(Fingerprint a, Fingerprint b) { return a += b; }
  friend bool operator==(Fingerprint, Fingerprint) = default;
};

}  // namespace jostle

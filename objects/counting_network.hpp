#pragma once

#include <array>
#include <atomic>
#include <cstddef>

namespace objects {

/// Aspnes, Herlihy and Shavit's bitonic counting network of width 4. Quiescently consistent only.
class CountingNetwork {
 public:
  int inc(std::size_t thread) {
    std::size_t wire = thread % width;
    for (std::size_t layer = 0; layer < partners.size(); ++layer) {
      const std::size_t other = wire ^ partners[layer];
      const std::size_t upper = wire < other ? wire : other;
      // A balancer sends its tokens up and down in turn.
      const bool goes_up = toggles_[layer][upper].fetch_xor(1) == 0;
      wire = goes_up ? upper : upper ^ partners[layer];
    }
    return static_cast<int>(exits_[wire].fetch_add(1) * width + wire);
  }

 private:
  static constexpr std::size_t width = 4;
  /// In each layer, wire i shares a balancer with wire i ^ partner.
  static constexpr std::array<std::size_t, 3> partners{1, 3, 1};

  std::array<std::array<std::atomic<unsigned>, width>, partners.size()> toggles_{};
  std::array<std::atomic<std::size_t>, width> exits_{};
};

}  // namespace objects

#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "support/big_vector.hpp"

// The segment trees of the stack monitor. Node 1 is the root, and node i has 2i and 2i + 1 below
// it.
namespace jostle {

/// A count for each instant, which reports the counts that reach zero. A node holds how far its
/// minimum is above its parent's.
class CountTree {
 public:
  static constexpr std::int32_t retired = INT32_MAX / 2;

  template <class CountAt>
  CountTree(std::size_t instants, const CountAt& count_at)
      : leaves_(std::bit_ceil(instants + 2)), nodes_(2 * leaves_, retired) {
    for (std::uint32_t i = 0; i < instants; ++i) nodes_[leaves_ + i] = count_at(i);
    for (std::size_t node = leaves_; --node > 0;) {
      nodes_[node] = 0;
      lift(node);
    }
  }

  /// Of the instants strictly between the two.
  void decrement_between(std::size_t low, std::size_t high) {
    for (low += leaves_, high += leaves_; low / 2 != high / 2;) {
      if (low % 2 == 0) --nodes_[low + 1];
      if (high % 2 == 1) --nodes_[high - 1];
      lift(low /= 2);
      lift(high /= 2);
    }
    while ((low /= 2) > 0 && lift(low)) continue;
  }

  /// `renew(instant)` gives each zero a new count, in ascending order of instant.
  template <class Renew>
  void renew_zeros(const Renew& renew, std::size_t node = 1) {
    if (nodes_[node] != 0) return;
    if (node >= leaves_) {
      nodes_[node] = renew(static_cast<std::uint32_t>(node - leaves_));
      return;
    }
    renew_zeros(renew, 2 * node);
    renew_zeros(renew, 2 * node + 1);
    lift(node);
  }

 private:
  bool lift(std::size_t node) {
    const std::int32_t least = std::min(nodes_[2 * node], nodes_[2 * node + 1]);
    nodes_[2 * node] -= least;
    nodes_[2 * node + 1] -= least;
    nodes_[node] += least;
    return least != 0;
  }

  std::size_t leaves_;
  BigVector<std::int32_t> nodes_;
};

/// The last instants of a row of windows. It hands out each window once.
class WindowTree {
 public:
  template <class LastOf>
  WindowTree(std::size_t count, const LastOf& last_of)
      : leaves_(std::bit_ceil(count + 1)), beyond_(2 * leaves_) {
    for (std::uint32_t i = 0; i < count; ++i) beyond_[leaves_ + i] = last_of(i) + 1;
    for (std::size_t node = leaves_; --node > 0;)
      beyond_[node] = std::max(beyond_[2 * node], beyond_[2 * node + 1]);
  }

  /// Removes and visits the windows from `first` up to `end` that last until `instant`.
  template <class Visit>
  void take(std::size_t first, std::size_t end, std::uint32_t instant, const Visit& visit) {
    for (first += leaves_, end += leaves_; first < end; first /= 2, end /= 2) {
      if (first % 2 == 1) take_below(first++, instant, visit);
      if (end % 2 == 1) take_below(--end, instant, visit);
    }
  }

 private:
  template <class Visit>
  void take_below(std::size_t top, std::uint32_t instant, const Visit& visit) {
    while (beyond_[top] > instant) {
      std::size_t node = top;
      while (node < leaves_) node = 2 * node + (beyond_[2 * node] > instant ? 0 : 1);
      visit(static_cast<std::uint32_t>(node - leaves_));
      for (std::uint32_t most = 0; node > 0 && beyond_[node] != most; node /= 2) {
        beyond_[node] = most;
        most = std::max(most, beyond_[node ^ 1]);
      }
    }
  }

  std::size_t leaves_;
  BigVector<std::uint32_t> beyond_;
};

/// Ranges that each carry a label; tells the label at an instant that only one range holds.
class LabelTree {
 public:
  explicit LabelTree(std::size_t instants) : sums_(instants + 2) {}

  /// Adds or removes the range strictly between the two.
  void toggle_between(std::size_t low, std::size_t high, std::uint32_t label) {
    for (std::size_t at : {low + 2, high + 1}) {
      for (; at < sums_.size(); at += at & -at) sums_[at] ^= label;
    }
  }

  std::uint32_t label_at(std::size_t instant) const {
    std::uint32_t label = 0;
    for (std::size_t at = instant + 1; at > 0; at &= at - 1) label ^= sums_[at];
    return label;
  }

 private:
  BigVector<std::uint32_t> sums_;
};

}  // namespace jostle

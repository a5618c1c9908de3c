#pragma once

#include <algorithm>
#include <array>

#include "check/monitors/elements.hpp"
#include "support/sort.hpp"

namespace jostle {

/// An element covers the instants at which it is surely inside: those strictly between the end of
/// its put and the start of its take. This finds the few that cover a window, for a witness.
class Covers {
 public:
  Covers(const Elements& elements, const Indices& among)
      : all_(elements.all),
        by_start_(gather<std::uint32_t>(among, sorted_order(among.size(), [&](std::uint32_t i) {
                                          return all_[among[i]].in.last;
                                        }))) {
    std::array<std::uint32_t, 2> best{no_call, no_call};
    for (std::uint32_t element : by_start_) {
      for (std::uint32_t& rival : best) {
        if (reach(element) > reach(rival)) std::swap(element, rival);
      }
      longest_.push_back(best);
    }
  }

  /// Appends elements other than `except` that together cover the window, as far as any do.
  void chain(Span window, std::uint32_t except, Indices& out) const {
    for (std::uint32_t instant = window.first; instant <= window.last;) {
      const auto started = std::ranges::partition_point(
          by_start_, [&](std::uint32_t e) { return all_[e].in.last < instant; });
      if (started == by_start_.begin()) return;
      const auto& best = longest_[static_cast<std::size_t>(started - by_start_.begin()) - 1];
      const std::uint32_t element = best[0] == except ? best[1] : best[0];
      if (reach(element) <= instant) return;
      out.push_back(element);
      instant = reach(element);
    }
  }

 private:
  std::uint32_t reach(std::uint32_t element) const {
    return element == no_call ? 0 : all_[element].out.first;
  }

  const BigVector<Element>& all_;
  Indices by_start_;
  /// Of each prefix of `by_start_`, the two that reach furthest.
  BigVector<std::array<std::uint32_t, 2>> longest_;
};

}  // namespace jostle

#pragma once

#include <cstdint>
#include <span>

#include "check/parts/part.hpp"
#include "support/sort.hpp"

namespace jostle {

/// Indices sorted into groups of equal key. Groups ascend by key, and indices within each.
class Groups {
 public:
  /// All indices below `count`.
  template <class KeyOf>
  Groups(std::size_t count, const KeyOf& key_of)
      : members_(radix_order(sort_keys(count, key_of), &starts_)) {}

  /// Only these, which ascend.
  template <class KeyOf>
  Groups(Indices chosen, const KeyOf& key_of)
      : Groups(chosen.size(), [&](std::uint32_t i) { return key_of(chosen[i]); }) {
    for_each_index(members_.size(), [&](std::size_t i) { members_[i] = chosen[members_[i]]; });
  }

  std::size_t size() const { return starts_.size() - 1; }
  std::span<const std::uint32_t> operator[](std::size_t group) const {
    return std::span(members_).subspan(starts_[group], starts_[group + 1] - starts_[group]);
  }
  Indices copy(std::size_t group) const { return {(*this)[group].begin(), (*this)[group].end()}; }

  /// Going through the groups jumps about in the calls, so this fetches those that come soon.
  /// Unless it is inlined, GCC takes it for a call with no effect.
  [[gnu::always_inline]] void prefetch_after(std::size_t group, std::span<const Call> calls,
                                             std::span<const Span> spans) const {
    constexpr std::size_t ahead = 24;
    const std::size_t end = std::min<std::size_t>(
        {starts_[group + 1] + ahead, starts_[group] + 2 * ahead, members_.size()});
    for (std::size_t i = starts_[group] + ahead; i < end; ++i) {
      __builtin_prefetch(&spans[members_[i]]);
      if (calls.empty()) continue;
      __builtin_prefetch(&calls[members_[i]].returned);
      __builtin_prefetch(&calls[members_[i]].op);
    }
  }

 private:
  Indices starts_;
  Indices members_;
};

inline Groups group_by_object(std::span<const Call> calls) {
  return {calls.size(), [&](std::uint32_t i) { return calls[i].object; }};
}

inline Groups group_by_key(std::span<const Call> calls) {
  return {calls.size(), [&](std::uint32_t i) { return calls[i].arguments[0].bits(); }};
}

inline bool one_object(std::span<const Call> calls) {
  return std::ranges::all_of(calls, [&](const Call& c) { return c.object == calls[0].object; });
}

inline bool one_key(std::span<const Call> calls) {
  return std::ranges::all_of(
      calls, [&](const Call& call) { return call.arguments[0] == calls[0].arguments[0]; });
}

}  // namespace jostle

#pragma once

#include <cstdint>
#include <span>

#include "check/part.hpp"
#include "support/sort.hpp"

namespace jostle {

/// Indices sorted into groups of equal key. Groups ascend by key, and indices within each.
class Groups {
 public:
  template <class KeyOf>
  Groups(std::size_t count, const KeyOf& key_of) : members_(sorted_order(count, key_of)) {
    for (std::uint32_t i = 0; i < count; ++i) {
      if (i == 0 || key_of(members_[i]) != key_of(members_[i - 1])) starts_.push_back(i);
    }
    starts_.push_back(static_cast<std::uint32_t>(count));
  }

  std::size_t size() const { return starts_.size() - 1; }
  std::span<const std::uint32_t> operator[](std::size_t group) const {
    return std::span(members_).subspan(starts_[group], starts_[group + 1] - starts_[group]);
  }
  Indices copy(std::size_t group) const { return {(*this)[group].begin(), (*this)[group].end()}; }

 private:
  Indices members_;
  Indices starts_;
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

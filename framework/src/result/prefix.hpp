#pragma once

#include <array>
#include <compare>
#include <cstdint>

namespace jostle {

/// Calls that are made one after another to bring a fresh object to a warm start, before its
/// threads race. They come in four stretches, in the order of the fields.
struct Prefix {
  /// Calls that add an element.
  std::uint32_t level = 0;
  /// Calls that add and remove in turn, which move the object's indices on.
  std::uint32_t cycled = 0;
  std::uint32_t added = 0;
  std::uint32_t removed = 0;
  /// Which of the subject's adding methods it calls. One past the last takes them in turn.
  std::uint32_t adder = 0;

  std::uint32_t length() const { return level + cycled + added + removed; }
  std::uint32_t adds() const { return level + (cycled + 1) / 2 + added; }
  std::uint32_t removes() const { return cycled / 2 + removed; }
  /// The elements that it leaves in the object.
  std::uint32_t size() const { return adds() - removes(); }
  /// Its first so many calls.
  Prefix cut_at(std::uint32_t calls) const {
    Prefix cut = *this;
    for (std::uint32_t* stretch : {&cut.level, &cut.cycled, &cut.added, &cut.removed}) {
      *stretch = calls < *stretch ? calls : *stretch;
      calls -= *stretch;
    }
    return cut;
  }
  auto operator<=>(const Prefix&) const = default;
};

/// A point at which the object was about to do something new.
struct WarmStart {
  /// With the few calls in which that happens, which the threads make while they race.
  Prefix prefix;
  std::uint32_t capacity = 0;

  bool operator==(const WarmStart&) const = default;
};

}  // namespace jostle

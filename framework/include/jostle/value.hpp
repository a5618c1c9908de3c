#pragma once

#include <cstdint>
#include <limits>

namespace jostle {

/// An argument or a response of a call. One word, so that recording it is one store.
class Value {
 public:
  /// Numbers below this one are taken by the other kinds of value.
  static constexpr std::int64_t lowest_number =
      std::numeric_limits<std::int64_t>::min() + (std::int64_t{1} << 33);

  /// No value: an absent argument, or the response of a call that waits.
  constexpr Value() = default;

  static constexpr Value number(std::int64_t number) { return Value(number); }
  /// The response of a method that returns nothing.
  static constexpr Value done() { return tagged(1); }
  static constexpr Value boolean(bool truth) { return tagged(truth ? 3 : 2); }
  static constexpr Value empty() { return tagged(4); }
  static constexpr Value full() { return tagged(5); }
  static constexpr Value nil() { return tagged(6); }
  /// A string, by its index in the history that holds it.
  static constexpr Value text(std::uint32_t index) { return tagged(first_text + index); }

  constexpr bool is_none() const { return bits_ == base; }
  constexpr bool is_number() const { return bits_ >= lowest_number; }
  constexpr bool is_text() const { return !is_number() && bits_ >= base + first_text; }
  constexpr std::uint32_t text_index() const {
    return static_cast<std::uint32_t>(bits_ - base - first_text);
  }
  /// The number itself; for other kinds, a word that no other value has.
  constexpr std::int64_t bits() const { return bits_; }

  friend constexpr bool operator==(Value, Value) = default;

 private:
  static constexpr std::int64_t base = std::numeric_limits<std::int64_t>::min();
  static constexpr std::int64_t first_text = 16;

  constexpr explicit Value(std::int64_t bits) : bits_(bits) {}
  static constexpr Value tagged(std::int64_t tag) { return Value(base + tag); }

  std::int64_t bits_ = base;
};

}  // namespace jostle

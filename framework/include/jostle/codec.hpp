#pragma once

#include <array>
#include <cstdint>
#include <exception>
#include <memory>
#include <string>
#include <type_traits>

namespace jostle {

/// A Codec throws this for an element that is not whole.
struct TornElement : std::exception {
  const char* what() const noexcept override { return "its parts belong to different values"; }
};

namespace detail {
/// Not inline, so that these headers compile without exceptions.
[[noreturn]] void throw_torn_element();
}  // namespace detail

/// How a number becomes an element, and back. Specialize it for a type that is not covered here.
template <class Element>
struct Codec {};

template <class Number>
requires(std::is_integral_v<Number> && sizeof(Number) >= 4) ||
    std::is_same_v<Number, double> struct Codec<Number> {
  static Number make(std::uint32_t value) { return static_cast<Number>(value); }
  static std::int64_t read(Number element) { return static_cast<std::int64_t>(element); }
};

/// Distinct, aligned, and far from the small addresses that serve as sentinels; not to be followed.
template <class T>
struct Codec<T*> {
  static constexpr std::uintptr_t base = std::uintptr_t{1} << 45;

  static T* make(std::uint32_t value) {
    return reinterpret_cast<T*>(base + std::uintptr_t{value} * 64);
  }
  static std::int64_t read(T* element) {
    const auto bits = reinterpret_cast<std::uintptr_t>(element);
    if (bits % 64 != 0) detail::throw_torn_element();
    return bits < base ? 0 : static_cast<std::int64_t>((bits - base) / 64);
  }
};

template <class T>
struct Codec<std::unique_ptr<T>> {
  static std::unique_ptr<T> make(std::uint32_t value) {
    return std::make_unique<T>(Codec<T>::make(value));
  }
  static std::int64_t read(const std::unique_ptr<T>& element) {
    return element ? Codec<T>::read(*element) : 0;
  }
};

template <class T>
struct Codec<std::shared_ptr<T>> {
  static std::shared_ptr<T> make(std::uint32_t value) {
    return std::make_shared<T>(Codec<T>::make(value));
  }
  static std::int64_t read(const std::shared_ptr<T>& element) {
    return element ? Codec<T>::read(*element) : 0;
  }
};

/// Padded with zeros, so that it lives on the heap and sorts as its number does.
template <>
struct Codec<std::string> {
  static std::string make(std::uint32_t value) {
    const std::string digits = std::to_string(value);
    return std::string(20 - digits.size(), '0') + digits;
  }
  static std::int64_t read(const std::string& element) {
    std::uint32_t value = 0;
    for (const char digit : element) value = 10 * value + static_cast<std::uint32_t>(digit - '0');
    if (!element.empty() && element != make(value)) detail::throw_torn_element();
    return value;
  }
};

/// A plain struct with no padding has the number in each of its 32-bit words.
template <class Struct>
requires std::is_class_v<Struct> && std::has_unique_object_representations_v<Struct> &&
    (sizeof(Struct) % 4 == 0) struct Codec<Struct> {
  using Words = std::array<std::uint32_t, sizeof(Struct) / 4>;

  static Struct make(std::uint32_t value) {
    Words words;
    words.fill(value);
    return __builtin_bit_cast(Struct, words);
  }
  static std::int64_t read(const Struct& element) {
    const auto words = __builtin_bit_cast(Words, element);
    for (const std::uint32_t word : words) {
      if (word != words[0]) detail::throw_torn_element();
    }
    return words[0];
  }
};

}  // namespace jostle

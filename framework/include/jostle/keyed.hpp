#pragma once

#include <string>
#include <utility>

#include "jostle/detail/element_builder.hpp"

// Scenarios for objects with keys, which start empty.
namespace jostle {

/// Each method takes a key and returns a bool.
template <class Object, class Element = typename detail::ElementOf<Object>::type>
class Set : public detail::ElementBuilder<Set<Object, Element>, Object, Element> {
 public:
  explicit Set(std::string name) : Set::ElementBuilder(std::move(name), "set") {}

  /// True if the key was absent.
  template <class F>
  Set& add(F method) {
    return this->template responding<1>("add", method);
  }

  /// True if the key was present.
  template <class F>
  Set& remove(F method) {
    return this->template responding<1>("remove", method);
  }

  template <class F>
  Set& contains(F method) {
    return this->template responding<1>("contains", method);
  }

  /// Only thread 0 calls the methods that change it.
  Set& single_writer() {
    this->settings().has_single_writer = true;
    return *this;
  }
};

namespace detail {

/// As a type argument: whatever the object says.
struct OfObject;

template <class Object, class Key, class Mapped>
struct MapTypes {
  using key = Key;
  using mapped = std::conditional_t<std::is_same_v<Mapped, OfObject>, Key, Mapped>;
};
template <class Object>
struct MapTypes<Object, OfObject, OfObject> {
  using key = typename ElementOf<Object>::type;
  using mapped = key;
};
template <class Object>
requires Coded<typename Object::key_type> && Coded<typename Object::mapped_type>
struct MapTypes<Object, OfObject, OfObject> {
  using key = typename Object::key_type;
  using mapped = typename Object::mapped_type;
};

}  // namespace detail

/// Keys and values are of the object's `key_type` and `mapped_type`. Given one type, both are of
/// it.
template <class Object, class Key = detail::OfObject, class Mapped = detail::OfObject>
class Map : public detail::ElementBuilder<Map<Object, Key, Mapped>, Object,
                                          typename detail::MapTypes<Object, Key, Mapped>::key> {
  using Types = detail::MapTypes<Object, Key, Mapped>;
  using Stored = typename Types::mapped;

 public:
  explicit Map(std::string name) : Map::ElementBuilder(std::move(name), "map") {}

  /// Takes (key, value) and overwrites. It returns nothing, or the old value as an optional.
  template <class F>
  Map& put(F method) {
    if constexpr (detail::Callable<F, Object, typename Types::key, Stored>) {
      if constexpr (detail::is_optional<
                        detail::ResponseOf<F, Object, typename Types::key, Stored>>) {
        return exchange(method);
      } else {
        return this->template responding<2, Stored>("put", method);
      }
    } else {
      return this->template responding<2, Stored>("put", method);
    }
  }

  /// Takes (key, value), overwrites, and gives the old value, or reports that there was none.
  template <class F>
  Map& exchange(F method) {
    return this->template fetching<2, Stored>("exchange", method);
  }

  /// Takes (key, value), stores only if the key is absent, and returns whether it did.
  template <class F>
  Map& insert(F method) {
    return this->template responding<2, Stored>("insert", method);
  }

  /// Gives the key's value, or reports that there is none.
  template <class F>
  Map& get(F method) {
    return this->template fetching<1, Stored>("get", method);
  }

  /// Gives the value that it removed, or reports that there was none.
  template <class F>
  Map& remove(F method) {
    return this->template fetching<1, Stored>("remove", method);
  }

  /// Removes the key and returns whether it was present.
  template <class F>
  Map& erase(F method) {
    return this->template responding<1>("erase", method);
  }

  /// Only thread 0 calls the methods that change it.
  Map& single_writer() {
    this->settings().has_single_writer = true;
    return *this;
  }
};

}  // namespace jostle

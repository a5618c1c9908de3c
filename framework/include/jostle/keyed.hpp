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
};

/// Keys and values are both of type Element.
template <class Object, class Element = typename detail::ElementOf<Object>::type>
class Map : public detail::ElementBuilder<Map<Object, Element>, Object, Element> {
 public:
  explicit Map(std::string name) : Map::ElementBuilder(std::move(name), "map") {}

  /// Takes (key, value), overwrites, and returns nothing.
  template <class F>
  Map& put(F method) {
    return this->template responding<2>("put", method);
  }

  /// Takes (key, value), stores only if the key is absent, and returns whether it did.
  template <class F>
  Map& insert(F method) {
    return this->template responding<2>("insert", method);
  }

  /// Gives the key's value, or reports that there is none.
  template <class F>
  Map& get(F method) {
    return this->template fetching<1>("get", method);
  }

  /// Gives the value that it removed, or reports that there was none.
  template <class F>
  Map& remove(F method) {
    return this->template fetching<1>("remove", method);
  }

  /// Removes the key and returns whether it was present.
  template <class F>
  Map& erase(F method) {
    return this->template responding<1>("erase", method);
  }
};

}  // namespace jostle

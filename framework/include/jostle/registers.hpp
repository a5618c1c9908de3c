#pragma once

#include <string>
#include <utility>

#include "jostle/detail/element_builder.hpp"

// Scenarios for objects that hold one number, which starts as 0.
namespace jostle {

/// Holds the value written last.
template <class Object, class Element = typename detail::ElementOf<Object>::type>
class Register : public detail::ElementBuilder<Register<Object, Element>, Object, Element> {
 public:
  explicit Register(std::string name) : Register::ElementBuilder(std::move(name), "register") {}

  template <class F>
  Register& write(F method) {
    return this->template responding<1>("write", method);
  }

  template <class F>
  Register& read(F method) {
    return this->template fetching<0>("read", method);
  }

  /// Takes (expected, desired) and returns whether it wrote. It must not fail spuriously.
  template <class F>
  Register& cas(F method) {
    return this->template responding<2>("cas", method);
  }

  /// Only thread 0 calls write and cas.
  Register& single_writer() {
    this->settings().producers = Role::first_thread;
    return *this;
  }
};

/// Counts up by one.
template <class Object, class Element = typename detail::ElementOf<Object>::type>
class Counter : public detail::ElementBuilder<Counter<Object, Element>, Object, Element> {
 public:
  explicit Counter(std::string name) : Counter::ElementBuilder(std::move(name), "counter") {}

  /// Gives the value before.
  template <class F>
  Counter& inc(F method) {
    return this->template fetching<0>("inc", method);
  }

  template <class F>
  Counter& read(F method) {
    return this->template fetching<0>("read", method);
  }

  /// Only thread 0 calls the methods that change it.
  Counter& single_writer() {
    this->settings().has_single_writer = true;
    return *this;
  }
};

}  // namespace jostle

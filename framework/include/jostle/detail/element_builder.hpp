#pragma once

#include <cstdint>
#include <type_traits>

#include "jostle/scenario.hpp"

namespace jostle::detail {

/// Adds methods by their shape, for the bundled models.
template <class Self, class Object, class Element>
class ElementBuilder : public Builder<Self, Object> {
  static_assert(std::is_integral_v<Element> && sizeof(Element) >= 4,
                "jostle: the element must be an integer of at least 32 bits");

 protected:
  using Builder<Self, Object>::Builder;

  /// A method that takes `Arity` elements and returns its response.
  template <int Arity, class F>
  Self& responding(const char* name, F method) {
    return this->add_operation(name, [method](Object& object, Thread thread,
                                              [[maybe_unused]] std::uint32_t a,
                                              [[maybe_unused]] std::uint32_t b) {
      if constexpr (Arity == 1) {
        return respond(method, object, thread, static_cast<Element>(a));
      } else {
        return respond(method, object, thread, static_cast<Element>(a), static_cast<Element>(b));
      }
    });
  }

  /// A method that takes `Arity` elements and gives one back.
  template <int Arity, class F>
  Self& fetching(const char* name, F method) {
    return this->add_operation(name, [method](Object& object, Thread thread,
                                              [[maybe_unused]] std::uint32_t key, std::uint32_t) {
      if constexpr (Arity == 0) {
        return fetch<Element>(method, object, thread);
      } else {
        return fetch<Element>(method, object, thread, static_cast<Element>(key));
      }
    });
  }
};

/// What queues, stacks and priority queues share.
template <class Self, class Object, class Element>
class ContainerBuilder : public ElementBuilder<Self, Object, Element> {
 public:
  template <class F>
  Self& peek(F method) {
    return this->template fetching<0>("peek", method);
  }

  /// The object is full at exactly this many elements. Given several, rounds vary among them.
  template <class... Sizes>
  Self& capacity(Sizes... sizes) {
    return this->set_capacities(sizes...);
  }

  /// Only thread 0 adds elements.
  Self& single_producer() {
    this->settings().producers = Role::first_thread;
    return this->self();
  }

  /// Only thread 1 removes elements and peeks.
  Self& single_consumer() {
    this->settings().consumers = Role::second_thread;
    return this->self();
  }

 protected:
  using ElementBuilder<Self, Object, Element>::ElementBuilder;
};

}  // namespace jostle::detail

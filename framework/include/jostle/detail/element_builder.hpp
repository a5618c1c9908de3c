#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <type_traits>

#include "jostle/scenario.hpp"

namespace jostle::detail {

/// Adds methods by their shape, for the bundled models. A method of a wrong shape meets one
/// static_assert, and nothing else is instantiated for it.
template <class Self, class Object, class Element>
class ElementBuilder : public Builder<Self, Object> {
  static_assert(Coded<Element>,
                "jostle: cannot make such elements; use an integer of 32 bits or more, or "
                "specialize jostle::Codec");

 protected:
  using Builder<Self, Object>::Builder;
  using Code = Codec<std::conditional_t<Coded<Element>, Element, int>>;

  /// A method that takes `Arity` elements and returns its response. A map's second is a `Mapped`.
  template <int Arity, class Mapped = Element, class F>
  Self& responding(const char* name, F method) {
    constexpr bool fits = Arity == 1 ? responds_to<F, Object, Element, Element>()
                                     : responds_to<F, Object, Element, Element, Mapped>();
    static_assert(
        fits,
        "jostle: this method must take the object and its element(s), and return void or bool");
    if constexpr (fits && Coded<Element>) {
      this->add_operation(name, [method](Object& object, Thread thread, std::uint32_t a,
                                         [[maybe_unused]] std::uint32_t b) {
        if constexpr (Arity == 1) {
          return respond<Element>(method, object, thread, Code::make(a));
        } else {
          return respond<Element>(method, object, thread, Code::make(a), Codec<Mapped>::make(b));
        }
      });
      this->settings().operations.back().refusal = Value::full();
    }
    return this->self();
  }

  /// A method that takes `Arity` elements and gives one back, which of a map is a `Mapped`.
  template <int Arity, class Mapped = Element, class F>
  Self& fetching(const char* name, F method) {
    constexpr bool fits = [] {
      if constexpr (Arity == 0) return fetches_with<F, Object, Mapped>();
      if constexpr (Arity == 1) return fetches_with<F, Object, Mapped, Element>();
      if constexpr (Arity == 2) return fetches_with<F, Object, Mapped, Element, Mapped>();
    }();
    static_assert(fits,
                  "jostle: this method must return an element, an optional or a pointer, or fill "
                  "an Element& and return bool");
    if constexpr (fits && Coded<Element>) {
      this->add_operation(name, [method](Object& object, Thread thread,
                                         [[maybe_unused]] std::uint32_t key,
                                         [[maybe_unused]] std::uint32_t value) {
        if constexpr (Arity == 0) {
          return fetch<Mapped>(method, object, thread);
        } else if constexpr (Arity == 1) {
          return fetch<Mapped>(method, object, thread, Code::make(key));
        } else {
          return fetch<Mapped>(method, object, thread, Code::make(key), Codec<Mapped>::make(value));
        }
      });
    }
    return this->self();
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

  /// A weaker model, such as "per-producer-fifo+spurious-empty". The scenario claims to keep it,
  /// unless it says that it violates `keeps_promise`.
  Self& promises(const std::string& model) {
    this->settings().promise = model;
    return this->self();
  }

 protected:
  using ElementBuilder<Self, Object, Element>::ElementBuilder;

  template <class F>
  Self& adding_in_bulk(const char* name, F method) {
    static_assert(Callable<F, Object, std::span<Element>>,
                  "jostle: a bulk method must take the object and a std::span<Element>");
    return this->add_operation(name, [method](Object& object, Thread thread, std::uint32_t a,
                                              std::uint32_t b) {
      std::array<Element, 2> elements{Codec<Element>::make(a), Codec<Element>::make(b)};
      const Value added = respond<Element>(method, object, thread, std::span<Element>(elements));
      return added.is_number() ? added : Value::number(added == Value::boolean(false) ? 0 : 2);
    });
  }

  template <class F>
  Self& removing_in_bulk(const char* name, F method) {
    static_assert(Callable<F, Object, std::span<Element>>,
                  "jostle: a bulk method must take the object and a std::span<Element>");
    return this->add_operation(
        name, [method](Object& object, Thread thread, std::uint32_t /*a*/, std::uint32_t /*b*/) {
          std::array<Element, 2> elements{blank<Element>(), blank<Element>()};
          const auto count =
              static_cast<std::size_t>(call(method, object, thread, std::span<Element>(elements)));
          return pack_bulk(count, count > 0 ? Codec<Element>::read(elements[0]) : 0,
                           count > 1 ? Codec<Element>::read(elements[1]) : 0);
        });
  }
};

}  // namespace jostle::detail

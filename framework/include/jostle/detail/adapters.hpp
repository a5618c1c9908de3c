#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <type_traits>
#include <utility>

#include "jostle/round.hpp"
#include "jostle/value.hpp"

// Turns the shapes that real methods have into calls that return a Value.
namespace jostle::detail {

template <class>
inline constexpr bool always_false = false;

template <class T>
inline constexpr bool is_optional = false;
template <class T>
inline constexpr bool is_optional<std::optional<T>> = true;

template <class Object>
struct ElementOf {
  using type = int;
};
template <class Object>
requires requires { typename Object::value_type; }
struct ElementOf<Object> {
  using type = typename Object::value_type;
};

template <class T>
Value to_value(const T& response) {
  if constexpr (std::is_same_v<T, Value>) {
    return response;
  } else if constexpr (std::is_same_v<T, bool>) {
    return Value::boolean(response);
  } else if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
    // Garbage from a broken object must not pass for `empty` or `done`.
    const auto number = static_cast<std::int64_t>(response);
    return Value::number(number < Value::lowest_number ? Value::lowest_number : number);
  } else if constexpr (is_optional<T>) {
    return response ? to_value(*response) : Value::empty();
  } else {
    static_assert(always_false<T>,
                  "jostle: a method must return void, bool, an integer or an optional");
    return {};
  }
}

template <class F, class Object, class... Args>
concept Callable =
    std::is_invocable_v<F, Object&, Args...> || std::is_invocable_v<F, Object&, Thread, Args...>;

template <class F, class Object, class... Args>
decltype(auto) call(const F& method, Object& object, Thread thread, Args&&... args) {
  if constexpr (std::is_invocable_v<const F&, Object&, Args...>) {
    return std::invoke(method, object, std::forward<Args>(args)...);
  } else {
    return std::invoke(method, object, thread, std::forward<Args>(args)...);
  }
}

/// Calls a method that returns its response.
template <class F, class Object, class... Args>
Value respond(const F& method, Object& object, Thread thread, Args... args) {
  if constexpr (!Callable<const F&, Object, Args...>) {
    static_assert(always_false<F>,
                  "jostle: the adapter does not take (object, the method's arguments)");
    return {};
  } else if constexpr (std::is_void_v<decltype(call(method, object, thread, std::move(args)...))>) {
    call(method, object, thread, std::move(args)...);
    return Value::done();
  } else {
    return to_value(call(method, object, thread, std::move(args)...));
  }
}

/// Calls a method that returns an element or fills an out-parameter with it.
template <class Element, class F, class Object, class... Args>
Value fetch(const F& method, Object& object, Thread thread, Args... args) {
  if constexpr (Callable<const F&, Object, Args...>) {
    return respond(method, object, thread, args...);
  } else if constexpr (!Callable<const F&, Object, Args..., Element&>) {
    static_assert(always_false<F>,
                  "jostle: the adapter must return an element or fill an Element&");
    return {};
  } else {
    Element element{};
    if constexpr (std::is_void_v<decltype(call(method, object, thread, args..., element))>) {
      call(method, object, thread, args..., element);
    } else if (!call(method, object, thread, args..., element)) {
      return Value::empty();
    }
    return to_value(element);
  }
}

}  // namespace jostle::detail

#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <type_traits>
#include <utility>

#include "jostle/codec.hpp"
#include "jostle/round.hpp"
#include "jostle/value.hpp"

// Turns the shapes that real methods have into calls that return a Value.
namespace jostle::detail {

/// What a timed method is given. On fibers its length makes no difference.
inline constexpr std::chrono::microseconds short_timeout{20};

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
concept Coded = requires {
  Codec<T>::make(1U);
};

/// An optional, or a pointer of any kind, that may hold an element.
template <class T, class Element>
concept Holder = !std::is_same_v<T, Element> && requires(T holder) {
  static_cast<bool>(holder);
  *holder;
};

/// Garbage from a broken object must not pass for `empty` or `done`.
inline Value number_value(std::int64_t number) {
  return Value::number(number < Value::lowest_number ? Value::lowest_number : number);
}

template <class Element, class T>
Value to_value(const T& response) {
  if constexpr (std::is_same_v<T, Value>) {
    return response;
  } else if constexpr (std::is_same_v<T, bool>) {
    return Value::boolean(response);
  } else if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
    return number_value(static_cast<std::int64_t>(response));
  } else if constexpr (Holder<T, Element>) {
    return response ? to_value<Element>(*response) : Value::empty();
  } else {
    // No element is null, so a null one says that there is none.
    if constexpr (std::is_constructible_v<bool, T> && !std::is_arithmetic_v<T>) {
      if (!response) return Value::empty();
    }
    return number_value(Codec<Element>::read(response));
  }
}

template <class T, class Element>
constexpr bool is_response() {
  if constexpr (Holder<T, Element>) {
    return is_response<std::decay_t<decltype(*std::declval<T>())>, Element>();
  } else {
    return std::is_void_v<T> || std::is_integral_v<T> || std::is_enum_v<T> ||
           std::is_same_v<T, Value> || std::is_same_v<T, Element>;
  }
}

/// Threads that an adapter can tell apart are not interchangeable.
void note_thread_taken();

template <class F, class Object, class... Args>
concept Callable = std::is_invocable_v<const F&, Object&, Args...> ||
    std::is_invocable_v<const F&, Object&, Thread, Args...>;

template <class F, class Object, class... Args>
decltype(auto) call(const F& method, Object& object, Thread thread, Args&&... args) {
  if constexpr (std::is_invocable_v<const F&, Object&, Args...>) {
    return std::invoke(method, object, std::forward<Args>(args)...);
  } else {
#ifdef JOSTLE_INSTRUMENTED
    note_thread_taken();
#endif
    return std::invoke(method, object, thread, std::forward<Args>(args)...);
  }
}

template <class F, class Object, class... Args>
using ResponseOf = std::decay_t<decltype(call(std::declval<const F&>(), std::declval<Object&>(),
                                              Thread(), std::declval<Args>()...))>;

/// A method whose last parameter is a duration, as one without it.
template <class Object, class F>
auto with_timeout(F method) {
  using Timeout = const std::chrono::microseconds&;
  return [method]<class... Args>(
             Object & object, Thread thread,
             Args && ... args) -> decltype(auto) requires Callable<F, Object, Args..., Timeout> {
    return call(method, object, thread, std::forward<Args>(args)..., short_timeout);
  };
}

/// The method takes these arguments, as temporaries or as variables, and gives a known response.
template <class F, class Object, class Element, class... Args>
constexpr bool responds_to() {
  if constexpr (Callable<F, Object, Args...>) {
    return is_response<ResponseOf<F, Object, Args...>, Element>();
  } else if constexpr (Callable<F, Object, Args&...>) {
    return is_response<ResponseOf<F, Object, Args&...>, Element>();
  } else {
    return false;
  }
}

/// The method returns an element, or fills an out-parameter with it.
template <class F, class Object, class Element, class... Args>
constexpr bool fetches_with() {
  if constexpr (Callable<F, Object, Args...>) {
    using Response = ResponseOf<F, Object, Args...>;
    return is_response<Response, Element>() && !std::is_void_v<Response> &&
           !std::is_same_v<Response, bool>;
  } else if constexpr (Callable<F, Object, Args..., Element&>) {
    using Response = ResponseOf<F, Object, Args..., Element&>;
    return std::is_void_v<Response> || std::is_same_v<Response, bool>;
  } else {
    return false;
  }
}

template <class Element, class F, class Object, class... Args>
Value respond(const F& method, Object& object, Thread thread, Args... args) {
  const auto invoke = [&]() -> decltype(auto) {
    if constexpr (Callable<F, Object, Args...>) {
      return call(method, object, thread, std::move(args)...);
    } else {
      return call(method, object, thread, args...);
    }
  };
  if constexpr (std::is_void_v<decltype(invoke())>) {
    invoke();
    return Value::done();
  } else {
    return to_value<Element>(invoke());
  }
}

template <class Element>
Element blank() {
  if constexpr (std::is_default_constructible_v<Element>) {
    return Element();
  } else {
    return Codec<Element>::make(0);
  }
}

template <class Element, class F, class Object, class... Args>
Value fetch(const F& method, Object& object, Thread thread, Args... args) {
  if constexpr (Callable<F, Object, Args...>) {
    return respond<Element>(method, object, thread, std::move(args)...);
  } else {
    auto element = blank<Element>();
    if constexpr (std::is_void_v<ResponseOf<F, Object, Args..., Element&>>) {
      call(method, object, thread, std::move(args)..., element);
    } else if (!call(method, object, thread, std::move(args)..., element)) {
      return Value::empty();
    }
    return number_value(Codec<Element>::read(element));
  }
}

}  // namespace jostle::detail

#pragma once

#include <cstddef>
#include <type_traits>

#include "jostle/detail/description.hpp"

namespace jostle::detail {

/// Erases the type of a model that is a class.
template <class Model>
UserModel user_model_of() {
  UserModel model;
  model.create = []([[maybe_unused]] std::size_t capacity) {
    if constexpr (std::is_constructible_v<Model, std::size_t> && !std::is_aggregate_v<Model>) {
      return own(new Model(capacity));
    } else {
      return own(new Model());
    }
  };
  model.copy = [](const void* state) { return own(new Model(*static_cast<const Model*>(state))); };
  model.equal = [](const void* a, const void* b) {
    return *static_cast<const Model*>(a) == *static_cast<const Model*>(b);
  };
  return model;
}

/// Pairs an operation with a method of a model whose argument, if any, is an element.
template <class Model>
void set_model_method(Operation& operation, Value (Model::*method)(std::uint32_t),
                      bool has_element) {
  operation.call_model = {[method](void* state, std::uint32_t a, std::uint32_t /*b*/) {
    return (static_cast<Model*>(state)->*method)(a);
  }};
  operation.arguments.assign(has_element ? 1 : 0, Argument::value);
}

/// Makes an adding method answer `done`, or else `refused`, whichever way it says so itself.
inline void normalize_adding(Operation& operation, Value refused) {
  operation.refusal = refused;
  operation.call = [call = std::move(operation.call), refused](void* object, Thread thread,
                                                               std::uint32_t a, std::uint32_t b) {
    return call(object, thread, a, b) == Value::boolean(false) ? refused : Value::done();
  };
}

}  // namespace jostle::detail

#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "jostle/detail/own_model.hpp"
#include "jostle/scenario.hpp"

namespace jostle {

/// A scenario with the user's own model: a copyable class with `==`, whose member functions say
/// what each method does when it runs alone.
template <class Object, class Model>
class Modelled : public detail::Builder<Modelled<Object, Model>, Object> {
  static_assert(std::copy_constructible<Model> && std::equality_comparable<Model>,
                "jostle: a model must be copyable and have operator== (it may be defaulted)");

 public:
  explicit Modelled(std::string name) : Modelled::Builder(std::move(name), "") {
    this->settings().user_model = detail::user_model_of<Model>();
  }

  /// Pairs a method of the object with the model's. Both take up to two integers, which are
  /// distinct values unless `arguments` says otherwise.
  template <class F, class Response, class... Args>
  Modelled& method(std::string name, F real, Response (Model::*ideal)(Args...),
                   std::vector<Argument> arguments = {}) {
    return pair<Response, Args...>(std::move(name), real, ideal, std::move(arguments), false);
  }

  /// A const method is known to change nothing, which speeds the search and shortens witnesses.
  template <class F, class Response, class... Args>
  Modelled& method(std::string name, F real, Response (Model::*ideal)(Args...) const,
                   std::vector<Argument> arguments = {}) {
    return pair<Response, Args...>(std::move(name), real, ideal, std::move(arguments), true);
  }

  /// Lets the method that was given last also behave like this one of the model's. Which of them a
  /// call followed is told by its response.
  template <class Response, class... Args>
  Modelled& or_else(Response (Model::*ideal)(Args...)) {
    return allow<Response, Args...>(ideal, false);
  }
  template <class Response, class... Args>
  Modelled& or_else(Response (Model::*ideal)(Args...) const) {
    return allow<Response, Args...>(ideal, true);
  }

  /// Rounds end by calling this method until it gives an empty optional, so that losses show.
  Modelled& drained_by(const std::string& name) {
    this->settings().user_model.drained_by = name;
    return *this;
  }

  /// Rounds vary among these, and pass theirs to the constructors of the object and the model.
  template <class... Sizes>
  Modelled& capacity(Sizes... sizes) {
    return this->set_capacities(sizes...);
  }

 private:
  template <class Response, class... Args, class F, class Target>
  static Value apply(const F& method, Target& target, Thread thread,
                     [[maybe_unused]] std::uint32_t a, [[maybe_unused]] std::uint32_t b) {
    const auto with = [&](auto... args) {
      if constexpr (detail::is_optional<Response>) {
        return detail::fetch<typename Response::value_type>(
            method, target, thread, static_cast<std::decay_t<Args>>(args)...);
      } else {
        return detail::respond<int>(method, target, thread,
                                    static_cast<std::decay_t<Args>>(args)...);
      }
    };
    if constexpr (sizeof...(Args) == 0) {
      return with();
    } else if constexpr (sizeof...(Args) == 1) {
      return with(a);
    } else {
      return with(a, b);
    }
  }

  template <class Response, class... Args, class F, class G>
  Modelled& pair(std::string name, F real, G ideal, std::vector<Argument> arguments,
                 bool read_only) {
    static_assert(sizeof...(Args) <= 2 && (std::is_integral_v<std::decay_t<Args>> && ...),
                  "jostle: a model's method takes at most two arguments, all integers");
    this->add_operation(std::move(name),
                        [real](Object& object, Thread thread, std::uint32_t a, std::uint32_t b) {
                          return apply<Response, Args...>(real, object, thread, a, b);
                        });
    detail::Operation& operation = this->settings().operations.back();
    arguments.resize(sizeof...(Args), Argument::value);
    operation.arguments.assign(arguments.begin(), arguments.end());
    operation.read_only = true;
    return allow<Response, Args...>(ideal, read_only);
  }

  template <class Response, class... Args, class G>
  Modelled& allow(G ideal, bool read_only) {
    auto& operations = this->settings().operations;
    if (operations.empty() || operations.back().arguments.size() != sizeof...(Args)) {
      this->settings().mistake = "has or_else without a method of the same arguments before it";
      return *this;
    }
    detail::Operation& operation = operations.back();
    operation.call_model.emplace_back([ideal](void* state, std::uint32_t a, std::uint32_t b) {
      return apply<Response, Args...>(ideal, *static_cast<Model*>(state), Thread{}, a, b);
    });
    operation.read_only &= read_only;
    operation.may_wait |= std::is_same_v<Response, Value>;
    return *this;
  }
};

}  // namespace jostle

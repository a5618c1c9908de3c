#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <type_traits>
#include <utility>

#include "jostle/detail/adapters.hpp"
#include "jostle/detail/description.hpp"

namespace jostle {

/// Define one at namespace scope, and the executable runs it.
class Scenario {
 public:
  template <class Builder>
  Scenario(const Builder& builder) {
    detail::register_scenario(builder.description());
  }
};

namespace detail {

/// The settings that every kind of scenario has.
template <class Self, class Object>
class Builder {
 public:
  /// How to make a fresh object. `make` takes nothing or a `const Round&`, and returns the object
  /// or a unique_ptr to it. The default is `Object(capacity)` if there is one, else `Object()`.
  template <class F>
  Self& create(F make) {
    default_creation_ = false;
    description_.create = [make](const Round& round) {
      if constexpr (std::is_invocable_v<const F&, const Round&>) {
        return adopt([&] { return make(round); });
      } else {
        return adopt(make);
      }
    };
    return self();
  }

  /// Runs on `count` objects at once, which matters for sequential consistency.
  Self& objects(std::size_t count) {
    description_.objects = count;
    return self();
  }

  /// For an object that wears out: each one gets at most `count` calls.
  Self& max_calls(std::size_t count) {
    description_.max_calls = count;
    return self();
  }

  /// The run fails if one of these is violated. A scenario that says nothing of the three
  /// conditions claims linearizability.
  template <class... Guarantees>
  Self& claims(Guarantees... guarantees) {
    (description_.claims.push_back({guarantees, Verdict::holds}), ...);
    return self();
  }

  /// The run is undecided unless it finds each of these violated.
  template <class... Guarantees>
  Self& violates(Guarantees... guarantees) {
    (description_.claims.push_back({guarantees, Verdict::violated}), ...);
    return self();
  }

  const Description& description() const { return description_; }

 protected:
  Builder(std::string name, std::string model) {
    description_.name = std::move(name);
    description_.model = std::move(model);
    if constexpr (std::is_default_constructible_v<Object>) {
      description_.create = [](const Round&) { return own(new Object()); };
    }
  }

  template <class... Sizes>
  Self& set_capacities(Sizes... sizes) {
    description_.capacities = {static_cast<std::size_t>(sizes)...};
    if constexpr (std::is_constructible_v<Object, std::size_t> && !std::is_aggregate_v<Object>) {
      if (default_creation_) {
        description_.create = [](const Round& round) { return own(new Object(round.capacity)); };
      }
    }
    return self();
  }

  /// `call` takes (Object&, Thread, first argument, second argument).
  template <class F>
  Self& add_operation(std::string name, F call) {
    Operation& operation = description_.operations.emplace_back();
    operation.name = std::move(name);
    operation.call = [call](void* object, Thread thread, std::uint32_t a, std::uint32_t b) {
      return call(*static_cast<Object*>(object), thread, a, b);
    };
    return self();
  }

  Description& settings() { return description_; }
  Self& self() { return static_cast<Self&>(*this); }

 private:
  template <class F>
  static Owned adopt(const F& make) {
    if constexpr (std::is_same_v<decltype(make()), std::unique_ptr<Object>>) {
      return own(make().release());
    } else {
      return own(new Object(make()));
    }
  }

  Description description_;
  bool default_creation_ = true;
};

}  // namespace detail
}  // namespace jostle

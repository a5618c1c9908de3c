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
    detail::Description description = builder.description();
#ifdef __clang__
    description.compiler = __VERSION__;
#else
    description.compiler = "GCC " __VERSION__;
#endif
#ifdef JOSTLE_INSTRUMENTED
    detail::register_scenario(description, true);
#else
    detail::register_scenario(description, false);
#endif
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

  /// `make` takes the object, and perhaps the Thread, and returns a token. Each thread makes its
  /// own before its first call, and adapters get it from `Thread::token`.
  template <class F>
  Self& tokens(F make) {
    description_.make_token = [make](void* object, Thread thread) {
      using Token = ResponseOf<F, Object>;
      return own(new Token(call(make, *static_cast<Object*>(object), thread)));
    };
    return self();
  }

  /// Each thread calls `attach` before the object is made, and `detach` after it is destroyed.
  Self& each_thread(std::function<void()> attach, std::function<void()> detach) {
    description_.attach = std::move(attach);
    description_.detach = std::move(detach);
    return self();
  }

  /// Limits the method that was given last.
  Self& called_by(Role role) {
    if (description_.operations.empty()) {
      description_.mistake = "has called_by with no method before it";
    } else {
      description_.operations.back().role = role;
    }
    return self();
  }

  /// A method that throws one of these reports empty, or full if it adds.
  template <class... Exceptions>
  Self& refuses_by_throwing() {
    description_.is_refusal = [] { return (is_being_handled<Exceptions>() || ...); };
    return self();
  }

  /// Takes the marks with this label for the linearization points, in place of those with none.
  Self& marks(std::string label) {
    description_.mark_label = std::move(label);
    return self();
  }

  /// Leaves out the data races that have an access at "file.hpp:41", or anywhere in "file.hpp".
  Self& benign_race(std::string location) {
    description_.benign_races.push_back(std::move(location));
    return self();
  }

  /// Vouches that the precompiled functions whose names start like this, such as "fmt::", neither
  /// wait for other threads nor order their accesses. They then put no verdict but leaks in doubt.
  Self& does_not_synchronize(std::string function) {
    description_.unsynchronized_functions.push_back(std::move(function));
    return self();
  }

  /// Runs on `count` objects at once, which matters for sequential consistency.
  Self& objects(std::size_t count) {
    description_.objects = count;
    return self();
  }

  /// Keys go from 1 to `count`. Without this, sets and maps get up to 70,000.
  Self& keys(std::size_t count) {
    if (count == 0) description_.mistake = "needs at least one key";
    description_.keys = count;
    return self();
  }

  /// Each round starts with so many calls that add an element, before its threads race.
  Self& prefill(std::size_t count) {
    description_.prefill = count;
    return self();
  }

  /// For an object that serves only so many, such as Peterson's lock.
  Self& max_threads(std::size_t count) {
    if (count < 2) description_.mistake = "must allow at least two threads";
    description_.max_threads = count;
    return self();
  }

  /// For an object that wears out: each one gets at most `count` calls.
  Self& max_calls(std::size_t count) {
    description_.max_calls = count;
    return self();
  }

  /// The run fails if one of these is violated. A scenario that says nothing of the three
  /// conditions, and promises no weaker model, claims linearizability.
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

  /// The run ends the same whether or not it finds these violated.
  template <class... Guarantees>
  Self& known_to_violate(Guarantees... guarantees) {
    (description_.claims.push_back({guarantees, Verdict::unknown}), ...);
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
  template <class Exception>
  static bool is_being_handled() {
#ifdef __cpp_exceptions
    try {
      throw;
    } catch (const Exception&) {
      return true;
    } catch (...) {
      return false;
    }
#else
    static_assert(sizeof(Exception) == 0, "jostle: refuses_by_throwing needs exceptions");
    return false;
#endif
  }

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

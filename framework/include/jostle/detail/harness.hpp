#pragma once

#include <cstddef>
#include <functional>
#include <stdexcept>
#include <string>
#include <utility>

#include "jostle/detail/own_model.hpp"
#include "jostle/scenario.hpp"

// For kinds whose calls are checked as they run, by a harness around the object, and not by a
// model.
namespace jostle::detail {

/// Its message is a whole sentence.
struct SafetyViolation : std::logic_error {
  using std::logic_error::logic_error;
};

[[noreturn]] void throw_safety_violation(const char* sentence);

inline void require(bool holds, const char* otherwise) {
  if (!holds) throw_safety_violation(otherwise);
}

/// A method of the object as a harness calls it. One that returns nothing succeeds.
template <class Object>
using HarnessMethod = std::function<bool(Object&, Thread)>;

template <class Object, class F, class... Args>
HarnessMethod<Object> harness_method(F method, Args... args) {
  static_assert(Callable<F, Object, const Args&...>,
                "jostle: this method must take the object, perhaps the Thread, and a duration if "
                "it is timed");
  return [method, args...](Object& object, Thread thread) {
    if constexpr (std::is_same_v<ResponseOf<F, Object, const Args&...>, bool>) {
      return call(method, object, thread, args...);
    } else {
      call(method, object, thread, args...);
      return true;
    }
  };
}

template <class Object, class State>
struct Harness {
  template <class Make>
  Harness(const Make& make, const Round& round) : object(make(round)), state(round) {}

  Object object;
  State state;
};

template <class Self, class Object, class State>
class HarnessBuilder : public Builder<Self, Harness<Object, State>> {
 public:
  /// How to make a fresh object. `make` takes nothing or a `const Round&`, and returns the object.
  template <class F>
  Self& create(F make) {
    this->settings().create = [make](const Round& round) {
      const auto from_round = [&](const Round& /*same*/) -> Object {
        if constexpr (std::is_invocable_v<const F&, const Round&>) {
          return make(round);
        } else {
          return make();
        }
      };
      return own(new Harness<Object, State>(from_round, round));
    };
    return this->self();
  }

 protected:
  struct Stateless {
    bool operator==(const Stateless&) const = default;
  };

  HarnessBuilder(std::string name, const char* kind)
      : HarnessBuilder::Builder(std::move(name), "") {
    this->settings().kind = kind;
    this->settings().user_model = user_model_of<Stateless>();
    this->settings().default_claims = {deadlock_free, race_free, weak_memory_safe};
  }

  /// `run` takes the object, the harness's state and the Thread.
  template <class F>
  static void add_call(Description& description, const char* name, F run) {
    Operation& operation = description.operations.emplace_back();
    operation.name = name;
    operation.call = [run](void* harness, Thread thread, std::uint32_t /*a*/, std::uint32_t /*b*/) {
      auto& [object, state] = *static_cast<Harness<Object, State>*>(harness);
      run(object, state, thread);
      return Value::done();
    };
    operation.call_model = {[](void*, std::uint32_t, std::uint32_t) { return Value::done(); }};
  }
};

}  // namespace jostle::detail

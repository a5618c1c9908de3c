#pragma once

#include <memory>
#include <string>
#include <type_traits>
#include <typeinfo>
#include <utility>

#include "jostle/run.hpp"
#include "jostle/scenario.hpp"

// Tests a piece of ordinary C++ that starts its own threads.
namespace jostle {

/// Adds to the outcome of this run of a program. A result counts the outcomes.
void print(int value);
/// Gives a number from 0 to `count - 1`. The search tries the others too, and a replay repeats it.
int choose(int count);
/// Drops this run of a program, unless the condition holds.
void assume(bool condition);

namespace detail {

bool is_in_program();
[[noreturn]] void fail(const char* text, const char* file, int line);
Outcome run_description(const Description& description, const Settings& settings);

template <class T>
const char* name_of_type() {
#ifdef __cpp_rtti
  return typeid(T).name();
#else
  return __PRETTY_FUNCTION__;
#endif
}

/// Makes the instrumented copy of a body known before main, even if it is written inside a function
/// that only the plain copy ever runs. Both copies give its type the same name.
template <class Body>
struct BodyTwin {
#ifdef JOSTLE_INSTRUMENTED
  static inline const bool is_known = register_body(
      name_of_type<Body>(), [](const void* body) { (*static_cast<const Body*>(body))(); });
#else
  static constexpr bool is_known = true;
#endif
};

}  // namespace detail

/// Like `assert`, but also under NDEBUG.
inline void expect(bool holds, const char* text = "", const char* file = __builtin_FILE(),
                   int line = __builtin_LINE()) {
  if (!holds) detail::fail(text, file, line);
}

/// A body that is run again and again. It fails by `assert`, `expect` or an exception, and claims
/// that it neither crashes nor deadlocks.
class Program : public detail::Builder<Program, char> {
 public:
  template <class Body>
  Program(std::string name, Body body) : Builder(std::move(name), "") {
    static_assert(std::is_invocable_v<const Body&>, "jostle: a program's body takes no arguments");
    detail::Description& description = settings();
    description.kind = "program";
    description.planning = detail::Planning::program;
    description.default_claims = {deadlock_free};
    description.create = [](const Round&) { return detail::Owned(nullptr, nullptr); };
    const auto kept = std::make_shared<const Body>(std::move(body));
    description.operations.emplace_back().name = "main";
    description.operations.back().call = [kept](void*, Thread, std::uint32_t, std::uint32_t) {
      (*kept)();
      return Value::done();
    };
    if constexpr (std::is_class_v<Body>) {
      static_cast<void>(&detail::BodyTwin<Body>::is_known);
      description.body = {detail::name_of_type<Body>(), kept.get()};
    }
#ifdef NDEBUG
    description.lacks_assertions = true;
#endif
  }

  /// For a program that is written inside a test case, in a source of `jostle_link_scenarios`.
  Outcome run(const Settings& with = {}) const {
    return detail::run_description(description(), with);
  }
};

}  // namespace jostle

#include "jostle/detail/test_frameworks.hpp"

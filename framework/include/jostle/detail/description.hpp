#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "jostle/detail/shared_layout.hpp"
#include "jostle/guarantee.hpp"
#include "jostle/round.hpp"
#include "jostle/value.hpp"

// A scenario with its types erased: all that the compiled framework sees of it.
namespace jostle::detail {

using Owned = std::unique_ptr<void, void (*)(void*)>;

/// Traces find the object's type in the debug information of this function.
template <class T>
void destroy(void* object) {
  delete static_cast<T*>(object);
}

template <class T>
Owned own(T* object) {
  return Owned(object, destroy<T>);
}

struct Operation {
  std::string name;
  std::function<Value(void* object, Thread, std::uint32_t, std::uint32_t)> call;
  Role role = Role::anyone;
  /// Its response when it throws what `Description::is_refusal` knows.
  Value refusal = Value::empty();

  // The rest describes a method of the user's own model.
  /// The ways in which it may behave. A call that is still pending takes the first.
  Vector<std::function<Value(void* state, std::uint32_t, std::uint32_t)>> call_model;
  Vector<Argument> arguments;
  bool read_only = false;
  bool may_wait = false;
  /// While it overlaps another call, it may report empty in any state.
  bool may_give_up = false;
  /// It is called once in a round, by a plan that knows when.
  bool is_last = false;
};

struct UserModel {
  std::function<Owned(std::size_t capacity)> create;
  Owned (*copy)(const void*) = nullptr;
  bool (*equal)(const void*, const void*) = nullptr;
  std::string drained_by;
};

struct Claim {
  Guarantee guarantee;
  Verdict verdict;
};

/// How the calls of a round must fit together.
enum class Planning : std::uint8_t {
  free,
  /// One thread makes one call, and starts the others itself.
  program,
  /// As at a latch, and as at a barrier.
  one_call_each,
  equal_calls,
  /// Senders, receivers, and one call of `close`.
  closing,
};

struct Description {
  std::string name;
  /// The name of a bundled model, or empty for `user_model`.
  std::string model;
  UserModel user_model;
  std::function<Owned(const Round&)> create;
  Vector<Operation> operations;
  Vector<std::size_t> capacities;
  Vector<Claim> claims;
  Role producers = Role::anyone;
  Role consumers = Role::anyone;
  bool has_single_writer = false;
  std::size_t objects = 1;
  /// The most calls that one object takes; 0 for no limit.
  std::size_t max_calls = 0;
  std::function<Owned(void* object, Thread)> make_token;
  std::function<void()> attach;
  std::function<void()> detach;
  /// Called while an exception is being handled.
  bool (*is_refusal)() = nullptr;
  std::string promise;
  std::string mark_label;
  Vector<std::string> benign_races;
  Vector<std::string> unsynchronized_functions;
  /// A litmus program has an operation for each thread, and no model.
  bool is_litmus = false;
  std::string compiler;
  /// Where there is no bundled model: what a result calls it.
  std::string kind;
  Planning planning = Planning::free;
  /// These hold unless the scenario says otherwise.
  Vector<Guarantee> default_claims;
  /// 0 where the scenario does not say.
  std::size_t keys = 0;
  std::size_t prefill = 0;
  std::size_t max_threads = 0;
  /// A setting in the wrong place: the end of the sentence "The scenario...".
  std::string mistake;
  /// Of a program: its body as an object, and the name of that object's type.
  struct {
    const char* type = nullptr;
    const void* object = nullptr;
  } body;
  bool lacks_assertions = false;

  bool is_program() const { return planning == Planning::program; }
};

/// The up to two elements of a bulk removal as one response: each plus one is a digit.
inline constexpr std::int64_t bulk_base = 3'000'000'000;
inline Value pack_bulk(std::size_t count, std::int64_t first, std::int64_t second) {
  const auto digit = [](std::int64_t element) {
    return element >= 0 && element < bulk_base - 1 ? element + 1 : 1;
  };
  return Value::number((count > 0 ? digit(first) : 0) +
                       (count > 1 ? digit(second) : 0) * bulk_base);
}

/// Each scenario is compiled twice, and registers once as it is and once with the hooks.
#ifdef _LIBCPP_VERSION
// Jostle and its scenarios must use the same standard library. The linker's error then says so.
[[gnu::abi_tag("needs_jostle_built_with_libcxx")]]
#endif
void register_scenario(const Description& description, bool instrumented);
/// Gives true.
bool register_body(const char* type, void (*call)(const void* body));

}  // namespace jostle::detail

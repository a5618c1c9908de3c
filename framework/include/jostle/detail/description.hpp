#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "jostle/guarantee.hpp"
#include "jostle/round.hpp"
#include "jostle/value.hpp"

// A scenario with its types erased: all that the compiled framework sees of it.
namespace jostle::detail {

/// Which threads may call a method.
enum class Role : std::uint8_t { anyone, first_thread, second_thread };

using Owned = std::unique_ptr<void, void (*)(void*)>;

template <class T>
Owned own(T* object) {
  return Owned(object, [](void* owned) { delete static_cast<T*>(owned); });
}

struct Operation {
  std::string name;
  std::function<Value(void* object, Thread, std::uint32_t, std::uint32_t)> call;

  // The rest describes a method of the user's own model.
  std::function<Value(void* state, std::uint32_t, std::uint32_t)> call_model;
  std::vector<Argument> arguments;
  bool read_only = false;
  bool may_wait = false;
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

struct Description {
  std::string name;
  /// The name of a bundled model, or empty for `user_model`.
  std::string model;
  UserModel user_model;
  std::function<Owned(const Round&)> create;
  std::vector<Operation> operations;
  std::vector<std::size_t> capacities;
  std::vector<Claim> claims;
  Role producers = Role::anyone;
  Role consumers = Role::anyone;
  std::size_t objects = 1;
  /// The most calls that one object takes; 0 for no limit.
  std::size_t max_calls = 0;
};

void register_scenario(const Description& description);

}  // namespace jostle::detail

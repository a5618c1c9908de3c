#pragma once

#include <string_view>
#include <vector>

#include "jostle/detail/description.hpp"

// The scenarios that an executable defines.
namespace jostle {

struct Registered {
  const detail::Description* plain;
  /// Null if the executable was not built by Jostle's CMake functions.
  const detail::Description* instrumented;
};

/// Finds the instrumented copy of a scenario, or of a program's body.
Registered with_twin(const detail::Description& scenario);

/// The scenario of this name, or all in their order if the name is empty. Rejects if there is none.
std::vector<Registered> find_scenarios(std::string_view name);

}  // namespace jostle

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

/// The scenario of this name, or all in their order if the name is empty. Rejects if there is none.
std::vector<Registered> find_scenarios(std::string_view name);

}  // namespace jostle

#pragma once

#include "jostle/detail/description.hpp"
#include "result/result.hpp"

namespace jostle {

/// The time now, this machine, and how the scenario was built.
Provenance provenance_of(const detail::Description& scenario);

}  // namespace jostle

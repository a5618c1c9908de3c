#pragma once

#include <deque>

#include "jostle/detail/description.hpp"

namespace jostle {

/// The scenarios that this executable defines, in their order.
const std::deque<detail::Description>& registered_scenarios();

}  // namespace jostle

#pragma once

#include <cstdint>

namespace jostle {

/// Whether the next branch turns on the value that is loaded just after a hook returns there. It is
/// false wherever that cannot be told.
bool load_decides_branch(std::uintptr_t return_address);

}  // namespace jostle

#pragma once

#include <span>
#include <vector>

#include "engines/common/subject_code.hpp"

namespace jostle {

/// Adds the instructions of a function that lock, fence, call the kernel or read the counter. They
/// get no spare yet. A compiler with the hooks emits none of them by itself.
void find_assembly(std::span<std::uint8_t> function, std::vector<AssemblySite>& sites);

}  // namespace jostle

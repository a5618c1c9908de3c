#pragma once

#include <string>

namespace jostle {

/// Its processor, its number of CPUs, and its system.
std::string machine_text();

}  // namespace jostle

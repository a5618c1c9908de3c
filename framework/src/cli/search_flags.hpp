#pragma once

#include "cli/command.hpp"
#include "engines/common/options.hpp"

namespace jostle {

/// The flags that mean the same to a scenario executable and to `jostle test`.
void declare_search_flags(Command& command, RunOptions& options);

}  // namespace jostle

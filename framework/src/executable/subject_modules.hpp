#pragma once

#include <string>
#include <vector>

#include "engines/common/module.hpp"
#include "engines/fibers/runtime/simulator.hpp"

// Does for the modules of a test, once they are loaded, what cmake/seal does for a scenario.

namespace jostle {

/// Enters those that are new into `test_modules`, traps their assembly, and gives them.
std::vector<Module> add_new_modules();

/// Sends a module's calls of other libraries to the engine's stand-ins, or past its ForeignCalls.
void redirect_imports(const Module& module, Simulator& simulator);

/// Precompiled code may delete a block of the engine's heap, which another allocator's
/// `operator delete` would not know.
void redirect_foreign_deletes();

/// What the modules' own __tsan_default_suppressions give.
std::string default_suppressions();

}  // namespace jostle

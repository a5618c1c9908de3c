#pragma once

#include <span>
#include <vector>

#include "engines/common/symbols.hpp"
#include "engines/fibers/runtime/runtime.hpp"
#include "result/result.hpp"

// What the stacks of a program's steps add to its trace.

namespace jostle {

/// For each step, whether a started thread took it outside any code of the test's own source file,
/// as the worker of an executor does between two tasks.
std::vector<bool> executors_steps(std::span<const Step* const> steps, Symbols& symbols);

/// To the lines that are shown and at a switch or at fault, where that says more than their place.
void add_stacks(std::span<const Step* const> steps, std::span<TraceLine> lines, Symbols& symbols);

/// Of the threads that those lines show and that the subject has started.
std::vector<ThreadOrigin> origins_of(const Runtime& runtime, std::span<const TraceLine> lines,
                                     Symbols& symbols);

}  // namespace jostle

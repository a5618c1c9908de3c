#pragma once

#include <span>
#include <vector>

#include "engines/common/symbols.hpp"
#include "engines/fibers/runtime/runtime.hpp"
#include "result/result.hpp"

// The trace of the latest round in words. `history` is that round's.
namespace jostle {

/// All its steps, with those that explain the finding marked. Steps at the places in `stressed`
/// are at fault. Plain accesses show only if they were steps or are among those.
std::vector<TraceLine> narrate_fault(const Runtime& runtime, const History& history,
                                     const Finding& finding,
                                     std::span<const std::uint32_t> stressed, Symbols& symbols);
/// A result has many of these, so a long one loses its middle.
std::vector<TraceLine> narrate_outcome(const Runtime& runtime, const History& history,
                                       Symbols& symbols);

enum class Stance : bool { waits, stopped };

/// "B spins at ring.hpp:41", for a thread that was in a call when the trace ended.
std::string stance_of(const Runtime& runtime, std::uint32_t thread, Stance stance,
                      Symbols& symbols);

}  // namespace jostle

#pragma once

#include <span>
#include <vector>

#include "engines/common/symbols.hpp"
#include "engines/fibers/runtime/runtime.hpp"
#include "result/result.hpp"

namespace jostle {

/// The trace of the latest round in words. `history` is that round's. Steps at the places in
/// `stressed` are flagged, and plain accesses show only if they were steps or are among those.
std::vector<TraceLine> narrate(const Runtime& runtime, const History& history, bool weak,
                               std::span<const std::uint32_t> stressed, Symbols& symbols);

/// "B spins at ring.hpp:41", for a thread that was in a call when the trace ended.
std::string stance_of(const Runtime& runtime, std::uint32_t thread, bool is_stopped,
                      Symbols& symbols);

}  // namespace jostle

#pragma once

#include <cstdint>
#include <span>

#include "engines/fibers/code/call_frames.hpp"

namespace jostle {

/// A hash of all that the running thread holds and may still use, in the frame that `pc` returns to
/// and in its callers. It is 0 if those cannot be found on that stack.
std::uint64_t hash_of_live_state(const void* pc, std::span<const char> stack);

/// Where the frames that are not the engine's end, of which this is the innermost or a callee: all
/// below is dead to the subject. 0 if that cannot be told.
std::uintptr_t lowest_live_address(CallFrame frame, std::span<const char> stack);

}  // namespace jostle

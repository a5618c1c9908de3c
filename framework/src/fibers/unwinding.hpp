#pragma once

#include <cstdint>

#include "fibers/step.hpp"

// Looks up the running fiber's stack, from the frame that `pc` is in.
namespace jostle {

Frames frames_from(const void* pc);

/// Of all that the caller and its callers hold: their stack, and the registers that outlast a call.
std::uint64_t hash_of_caller(const void* pc, std::uintptr_t stack_top);

}  // namespace jostle

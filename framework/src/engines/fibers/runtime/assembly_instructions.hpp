#pragma once

#include <ucontext.h>

#include "engines/common/subject_code.hpp"
#include "engines/fibers/runtime/simulator.hpp"

// What trapping inline assembly needs to know of a processor. Each has a file of its own.
namespace jostle {

enum class Instruction : std::uint8_t { synchronizes, system_call, reads_counter, transaction };

/// Of a site before it is replaced, or of its spare after that.
Instruction instruction_at(const std::uint8_t* code);
/// Copies the instruction to its spare, with a jump back, and leaves an invalid one.
void move_to_spare(const AssemblySite& site);
/// Makes a step of it, and sets the registers for what follows.
void stand_in_for(const AssemblySite& site, Simulator& simulator, mcontext_t& context);
void resume_at(const void* pc, mcontext_t& context);

/// Whether the compiler has no way to report calls through pointers, so that the code must be
/// changed.
#if defined(__aarch64__)
inline constexpr bool redirects_calls = true;
#else
inline constexpr bool redirects_calls = false;
#endif
void redirect_indirect_calls();

}  // namespace jostle

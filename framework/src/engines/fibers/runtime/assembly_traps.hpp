#pragma once

#include <span>

#include "engines/common/subject_code.hpp"

// Inline assembly calls no hook, so in a process that runs fibers each of its instructions that may
// synchronize is replaced by one that traps. The handler takes a step, and then runs a copy of it.
namespace jostle {

/// For sites within that code. False if the system does not let it be changed.
bool trap_assembly(std::span<const AssemblySite> sites, std::span<char> code);
/// The same for the instrumented copy of a scenario, once.
bool trap_inline_assembly();
/// For a process that is to run on real threads.
void remove_traps();
/// Installs their handler. False if there is no trap.
bool handle_traps();

/// Whether the subject has assembly that locks or fences. Such code also shares memory
/// through volatile accesses, and counts on the processor to keep their order.
bool subject_has_synchronizing_assembly();

}  // namespace jostle

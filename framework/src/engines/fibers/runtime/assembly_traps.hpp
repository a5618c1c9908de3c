#pragma once

// Inline assembly calls no hook, so in a process that runs fibers each of its instructions that may
// synchronize is replaced by one that traps. The handler takes a step, and then runs a copy of it.
namespace jostle {

/// False if the system does not let the code be changed.
bool trap_inline_assembly();

/// Whether the instrumented copy has assembly that locks or fences. Such code also shares memory
/// through volatile accesses, and counts on the processor to keep their order.
bool subject_has_synchronizing_assembly();

}  // namespace jostle

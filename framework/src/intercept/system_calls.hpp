#pragma once

#include <array>

// System calls that a fiber makes by number, through `syscall` or in assembly.
namespace jostle {

using SystemCallArguments = std::array<long, 6>;

/// Makes a system call for a fiber, or stands in for it. As `syscall` does, it fails with -1 and
/// errno.
long simulate_system_call(long number, const SystemCallArguments& arguments, const void* pc);

}  // namespace jostle

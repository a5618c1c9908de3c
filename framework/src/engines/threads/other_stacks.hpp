#pragma once

#include <sys/types.h>

#include "engines/common/unwinding.hpp"

namespace jostle {

/// The stack of a thread in a stopped copy of this process. It is empty if that has become another
/// program, or if the system does not allow a look.
Frames frames_of_other(pid_t process, pid_t thread);

}  // namespace jostle

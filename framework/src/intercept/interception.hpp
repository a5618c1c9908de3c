#pragma once

#include <string>

namespace jostle {

/// Has all shared libraries call the functions that the engine defines again, also where the
/// linker has hidden those. Then tests that, and the instrumented copy. Gives what is wrong, if
/// anything is.
std::string secure_interception();

/// What the entry points have noticed off the fibers.
struct InterceptionProbe {
  static inline bool has_hooks = false;
  static inline const void* condition = nullptr;
  static inline bool was_notified = false;
};

}  // namespace jostle

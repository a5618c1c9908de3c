#pragma once

#include <array>

#include "engines/fibers/primitives/foreign_calls.hpp"
#include "engines/fibers/primitives/steps.hpp"

namespace jostle {

/// System calls that a fiber makes by number, through `syscall` or in assembly.
class SystemCalls {
 public:
  using Arguments = std::array<long, 6>;

  SystemCalls(Steps& steps, ForeignCalls& foreign) : steps_(steps), foreign_(foreign) {}

  /// Makes the call, or stands in for it. As `syscall` does, it fails with -1 and errno.
  long make(long number, const Arguments& arguments, const void* pc);
  static long make_really(long number, const Arguments& arguments);

 private:
  long pass_on(long number, const Arguments& arguments);
  long futex(const Arguments& arguments, const void* pc);
  long membarrier(const Arguments& arguments, const void* pc);

  Steps& steps_;
  ForeignCalls& foreign_;
  /// The commands of membarrier that the kernel has agreed to. Asking it takes long.
  int allowed_barriers_ = 0;
};

}  // namespace jostle

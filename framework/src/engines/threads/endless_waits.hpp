#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

// What the kernel tells of the system calls in which the threads of some processes sleep.

namespace jostle {

/// One with no timeout, that only another of those threads could end.
struct EndlessWait {
  pid_t process;
  pid_t thread;
  std::string_view call;
  /// How often the thread has left its CPU.
  std::uint64_t switches;
  /// The kernel's own timers may yet move its data.
  bool is_on_tcp;

  bool operator==(const EndlessWait&) const = default;
};

/// Nothing unless all the threads of the processes, but for `exempt`, are in such waits. What
/// cannot be told counts as a wait that may end.
std::optional<std::vector<EndlessWait>> endless_waits(std::span<const pid_t> processes,
                                                      pid_t exempt);

}  // namespace jostle

#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace jostle::detail {

/// The variables of one run of a litmus program, and what each thread did with them.
struct LitmusState {
  static constexpr char output = 0;
  static constexpr std::size_t most_threads = 8;
  static constexpr std::size_t most_accesses = 31;

  /// A cache line each, or the hardware would have little to reorder.
  struct alignas(64) Cell {
    std::atomic<int> atomic{0};
    volatile int plain = 0;
  };
  struct Access {
    char name;
    bool writes;
    int value;
    bool operator==(const Access&) const = default;
  };
  struct alignas(128) Log {
    std::size_t count = 0;
    std::array<Access, most_accesses> accesses;
  };

  std::array<Cell, 26> cells;
  std::array<Log, most_threads> logs;
};

/// Compiled without the hooks, so that noting an access is no step.
void note_access(LitmusState& state, std::size_t thread, LitmusState::Access access);

}  // namespace jostle::detail

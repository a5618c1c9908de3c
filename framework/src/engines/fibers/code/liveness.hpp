#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>

#include "engines/fibers/code/instruction.hpp"

namespace jostle {

/// What a function may still read, before it overwrites it, once a call has returned to it. All
/// else is left over from earlier, and no part of its state. Handlers of exceptions are not
/// followed.
struct Liveness {
  /// Those further from the frame's top count as live.
  static constexpr std::size_t most_bytes = 512;
  /// Bit 0 is for the lowest of those bytes.
  using Bytes = std::bitset<most_bytes>;

  RegisterSet registers = ~RegisterSet{0};
  Bytes bytes = Bytes().set();
  /// It may use its caller's frame, as for arguments that are passed there.
  bool reaches_beyond_frame = true;

  /// Everything is live where the code cannot be followed.
  static Liveness at(std::uintptr_t return_address);
};

}  // namespace jostle

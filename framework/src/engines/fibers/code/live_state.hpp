#pragma once

#include <cstdint>
#include <span>

#include "engines/fibers/code/call_frames.hpp"

namespace jostle {

/// A thread's stack. Threads that run the same code are in the same state if their pointers into
/// their own stacks are equally far from the top.
struct OwnStack {
  std::span<const char> memory;
  /// Where its first frame is.
  std::uintptr_t top = 0;

  std::uint64_t relative(std::uint64_t word) const {
    return word - reinterpret_cast<std::uintptr_t>(memory.data()) < memory.size()
               ? word - top + origin
               : word;
  }
  std::uintptr_t absolute(std::uint64_t word) const { return word - origin + top; }

 private:
  /// No address, and no likely number.
  static constexpr std::uint64_t origin = 0xa5c3'96e1'4000'0000;
};

/// A hash of all that the running thread holds and may still use, in the frame that `pc` returns to
/// and in its callers. It is 0 if those cannot be found on that stack.
std::uint64_t hash_of_live_state(const void* pc, const OwnStack& own);

/// Where the frames that are not the engine's end, of which this is the innermost or a callee: all
/// below is dead to the subject. 0 if that cannot be told.
std::uintptr_t lowest_live_address(CallFrame frame, std::span<const char> stack);

}  // namespace jostle

#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

// Looks up the running thread's or fiber's stack, from the frame that `pc` is in.
namespace jostle {

// Those that outlast a call, by their numbers in DWARF.
#if defined(__x86_64__)
inline constexpr std::array kept_registers{3, 6, 12, 13, 14, 15};
#else
inline constexpr std::array kept_registers{19, 20, 21, 22, 23, 24, 25, 26, 27, 28,
                                           29, 72, 73, 74, 75, 76, 77, 78, 79};
#endif

/// Return addresses, the innermost first, then zeros.
using Frames = std::array<std::uintptr_t, 32>;

/// With what it takes to find each frame's variables.
struct CallStack {
  // By their numbers in DWARF.
#if defined(__x86_64__)
  static constexpr int stack_register = 7;
  static constexpr int frame_register = 6;
#else
  static constexpr int stack_register = 31;
  static constexpr int frame_register = 29;
#endif

  Frames returns = {};
  Frames stack_pointers = {};
  Frames frame_pointers = {};
};

CallStack stack_from(const void* pc);
inline Frames frames_from(const void* pc) { return stack_from(pc).returns; }

/// The last return address that is in the instrumented copy; null if there is none.
const void* outermost_subject_frame(const void* pc);

/// Of all that the caller and its callers hold: their stack, and the registers that outlast a call.
/// Nothing if its frame cannot be found on that stack.
std::optional<std::uint64_t> hash_of_caller(const void* pc, std::span<const char> stack);

}  // namespace jostle

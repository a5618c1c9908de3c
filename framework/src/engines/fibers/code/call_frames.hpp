#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "engines/common/unwinding.hpp"

// Walks a stack by rules that are kept for each return address. The compiler's unwinder looks them
// up anew for each frame, which takes longer than a whole round.
namespace jostle {

/// What a function's frame looks like at one place in its code. Offsets are from the frame's top,
/// which is the stack pointer before the call.
struct FrameLayout {
  enum class Owner : std::uint8_t { subject, library, engine };

  Owner owner = Owner::library;
  bool is_known = false;
  bool is_outermost = false;
  bool uses_frame_pointer = false;
  /// How far the top is above the stack pointer, or else above the frame pointer.
  std::int32_t bytes = 0;
  std::int32_t return_address = 0;
  /// Where it has saved each of `kept_registers`, or 0.
  std::array<std::int32_t, kept_registers.size()> saved{};
};

/// A function that has called another.
struct CallFrame {
  std::uintptr_t pc = 0;
  std::uintptr_t stack_pointer = 0;
  std::array<std::uintptr_t, kept_registers.size()> registers{};

  /// Of the innermost frame of a walk. Its other registers become known as frames give them back.
  static CallFrame at(std::uintptr_t pc, std::uintptr_t stack_pointer,
                      std::uintptr_t frame_pointer);
  const FrameLayout& layout() const;
  // For a layout that is known.
  std::uintptr_t top(const FrameLayout& layout) const;
  void go_to_caller(const FrameLayout& layout);
};

/// Gives `use` a frame of the running thread's, all of whose callers' registers can be found.
template <class Use>
[[gnu::noinline]] auto with_own_frame(const Use& use) {
  __builtin_unwind_init();
  std::uintptr_t pc = 0;
  std::uintptr_t stack = 0;
  std::uintptr_t frame = 0;
#if defined(__x86_64__)
  asm volatile("mov %%rbp, %2; mov %%rsp, %1; lea 0(%%rip), %0"
               : "=a"(pc), "=c"(stack), "=d"(frame));
#else
  asm volatile("mov %2, x29; mov %1, sp; adr %0, . + 4" : "=r"(pc), "=r"(stack), "=r"(frame));
#endif
  const auto result = use(CallFrame::at(pc, stack, frame));
  // Or the call would become a jump.
  asm volatile("" ::: "memory");
  return result;
}

}  // namespace jostle

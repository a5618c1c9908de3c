#pragma once

#include <cstdint>
#include <optional>

// Machine code, as far as the analyses of this folder need it. Only that of x86-64 is decoded.
namespace jostle {

/// Two bits for each general register, by its number in DWARF: its lowest byte, and the rest. One
/// more is for the flags.
using RegisterSet = std::uint64_t;
inline constexpr int general_registers = 16;
constexpr RegisterSet whole_register(int number) { return RegisterSet{3} << 2 * number; }
constexpr RegisterSet lowest_byte_of(int number) { return RegisterSet{1} << 2 * number; }
inline constexpr RegisterSet flags_register = RegisterSet{1} << 2 * general_registers;
/// rdi, rsi, rdx, rcx, r8 and r9.
inline constexpr int first_argument = 5;
inline constexpr int second_argument = 4;
inline constexpr RegisterSet argument_registers = whole_register(5) | whole_register(4) |
                                                  whole_register(1) | whole_register(2) |
                                                  whole_register(8) | whole_register(9);
/// With rax, r10 and r11.
inline constexpr RegisterSet changed_by_a_call = argument_registers | whole_register(0) |
                                                 whole_register(10) | whole_register(11) |
                                                 flags_register;

struct Instruction {
  enum class Flow : std::uint8_t { goes_on, branches, jumps, calls, returns, traps };

  /// An operand in memory.
  struct Memory {
    /// -1 for none.
    int base = -1;
    int index = -1;
    std::int64_t offset = 0;
    std::uint32_t bytes = 0;
    bool is_read = false;
    bool is_overwritten = false;
  };

  /// One register becomes another plus a number.
  struct Sum {
    int to;
    int from;
    std::int64_t added;
  };

  std::uintptr_t next = 0;
  Flow flow = Flow::goes_on;
  /// 0 if it is in a register or in memory.
  std::uintptr_t target = 0;
  /// Other than for `memory` and `sum`.
  RegisterSet reads = 0;
  RegisterSet overwrites = 0;
  /// Also those that it changes in part, or only sometimes.
  RegisterSet changes = 0;
  std::optional<Memory> memory;
  std::optional<Sum> sum;
};

/// Nothing if it cannot be told, as on a machine without the Zydis library.
std::optional<Instruction> decode_instruction(std::uintptr_t address);

/// What a call of this address leads to.
struct Callee {
  enum class Kind : std::uint8_t { other, plain_hook, atomic_hook, compare_exchange_hook };

  Kind kind = Kind::other;
  /// Of an atomic.
  std::uint32_t bytes = 0;
  /// A thunk goes where a register points.
  RegisterSet reads = 0;
};

const Callee& callee_at(std::uintptr_t address);

}  // namespace jostle

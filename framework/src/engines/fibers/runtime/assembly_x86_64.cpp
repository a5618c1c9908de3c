#if defined(__x86_64__)
#include <algorithm>
#include <cerrno>
#include <cstring>

#include "engines/fibers/runtime/assembly_instructions.hpp"

namespace jostle {
namespace {

/// The offset of the displacement in an instruction that addresses memory relative to itself, or 0.
std::size_t relative_operand_of(const std::uint8_t* code) {
  constexpr std::array<std::uint8_t, 11> prefixes{0xf0, 0xf2, 0xf3, 0x2e, 0x36, 0x3e,
                                                  0x26, 0x64, 0x65, 0x66, 0x67};
  std::size_t at = 0;
  while (std::ranges::count(prefixes, code[at]) > 0 || (code[at] & 0xf0) == 0x40) ++at;
  at += code[at] == 0x0f ? 2 : 1;
  return (code[at] & 0xc7) == 0x05 ? at + 1 : 0;
}

}  // namespace

Instruction instruction_at(const std::uint8_t* code) {
  if (code[0] == 0x0f && code[1] == 0x05) return Instruction::system_call;
  if (code[0] == 0x0f && (code[1] == 0x31 || code[1] == 0x01)) return Instruction::reads_counter;
  return code[0] == 0xc7 ? Instruction::transaction : Instruction::synchronizes;
}

void move_to_spare(const AssemblySite& site) {
  constexpr std::array<std::uint8_t, 6> jump_to_next_word{0xff, 0x25};
  constexpr std::uint8_t invalid_opcode = 0x06;
  const std::uint8_t* next = site.address + site.length;
  std::uint8_t* end = std::copy_n(site.address, site.length, site.spare);
  std::memcpy(std::ranges::copy(jump_to_next_word, end).out, &next, sizeof next);
  if (const std::size_t offset = relative_operand_of(site.address);
      offset != 0 && instruction_at(site.address) == Instruction::synchronizes) {
    std::int32_t displacement = 0;
    std::memcpy(&displacement, site.spare + offset, sizeof displacement);
    displacement += static_cast<std::int32_t>(site.address - site.spare);
    std::memcpy(site.spare + offset, &displacement, sizeof displacement);
  }
  *site.address = invalid_opcode;
}

void stand_in_for(const AssemblySite& site, Simulator& simulator, mcontext_t& context) {
  greg_t* registers = context.gregs;
  // From here on the stack unwinds as if the instruction were a call.
  const std::uint8_t* pc = site.address + site.length;
  registers[REG_RIP] = reinterpret_cast<greg_t>(pc);
  switch (instruction_at(site.spare)) {
    case Instruction::synchronizes:
      simulator.foreign.take_step({nullptr, pc});
      registers[REG_RIP] = reinterpret_cast<greg_t>(site.spare);
      break;
    case Instruction::system_call: {
      const int error = errno;
      const long result =
          simulator.system_calls.make(registers[REG_RAX],
                                      {registers[REG_RDI], registers[REG_RSI], registers[REG_RDX],
                                       registers[REG_R10], registers[REG_R8], registers[REG_R9]},
                                      pc);
      registers[REG_RAX] = result == -1 ? -std::exchange(errno, error) : result;
      break;
    }
    case Instruction::reads_counter: {
      const VirtualTime ticks = read_counter(simulator.steps);
      registers[REG_RAX] = static_cast<std::uint32_t>(ticks);
      registers[REG_RDX] = static_cast<std::uint32_t>(ticks >> 32);
      if (site.spare[1] == 0x01) registers[REG_RCX] = sched_getcpu();
      break;
    }
    case Instruction::transaction: {
      // A hardware transaction may always abort at once.
      std::int32_t fallback = 0;
      std::memcpy(&fallback, site.spare + 2, sizeof fallback);
      registers[REG_RAX] = 0;
      registers[REG_RIP] += fallback;
    }
  }
}

void resume_at(const void* pc, mcontext_t& context) {
  context.gregs[REG_RIP] = reinterpret_cast<greg_t>(pc);
}

}  // namespace jostle
#endif

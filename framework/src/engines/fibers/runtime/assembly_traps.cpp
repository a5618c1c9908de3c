#include "engines/fibers/runtime/assembly_traps.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <vector>

#include "engines/fibers/runtime/faults.hpp"
#include "engines/fibers/runtime/simulator.hpp"
#include "intercept/subject_code.hpp"
#include "intercept/system_calls.hpp"
#include "support/signals.hpp"

namespace jostle {

#if defined(__x86_64__)
namespace {

enum class Instruction : std::uint8_t { synchronizes, system_call, reads_counter, transaction };

/// Its copy still has its first byte.
Instruction instruction_at(const std::uint8_t* code) {
  if (code[0] == 0x0f && code[1] == 0x05) return Instruction::system_call;
  if (code[0] == 0x0f && (code[1] == 0x31 || code[1] == 0x01)) return Instruction::reads_counter;
  return code[0] == 0xc7 ? Instruction::transaction : Instruction::synchronizes;
}

/// The offset of the displacement in an instruction that addresses memory relative to itself, or 0.
std::size_t relative_operand_of(const std::uint8_t* code) {
  constexpr std::array<std::uint8_t, 11> prefixes{0xf0, 0xf2, 0xf3, 0x2e, 0x36, 0x3e,
                                                  0x26, 0x64, 0x65, 0x66, 0x67};
  std::size_t at = 0;
  while (std::ranges::count(prefixes, code[at]) > 0 || (code[at] & 0xf0) == 0x40) ++at;
  at += code[at] == 0x0f ? 2 : 1;
  return (code[at] & 0xc7) == 0x05 ? at + 1 : 0;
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

void stand_in_for(const AssemblySite& site, FiberSimulator& simulator, greg_t* registers) {
  // From here on the stack unwinds as if the instruction were a call.
  const std::uint8_t* pc = site.address + site.length;
  registers[REG_RIP] = reinterpret_cast<greg_t>(pc);
  switch (instruction_at(site.spare)) {
    case Instruction::synchronizes:
      simulator.run_assembly(pc);
      registers[REG_RIP] = reinterpret_cast<greg_t>(site.spare);
      break;
    case Instruction::system_call: {
      const int error = errno;
      const long result =
          simulate_system_call(registers[REG_RAX],
                               {registers[REG_RDI], registers[REG_RSI], registers[REG_RDX],
                                registers[REG_R10], registers[REG_R8], registers[REG_R9]},
                               pc);
      registers[REG_RAX] = result == -1 ? -std::exchange(errno, error) : result;
      break;
    }
    case Instruction::reads_counter: {
      const VirtualTime ticks = simulator.read_counter();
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

void on_invalid_opcode(int signal, siginfo_t* info, void* context) {
  greg_t* registers = static_cast<ucontext_t*>(context)->uc_mcontext.gregs;
  const auto sites = assembly_sites();
  const auto site =
      std::ranges::find(sites, interrupted_at(context),
                        [](const AssemblySite& each) -> const void* { return each.address; });
  if (site == sites.end()) return on_fault(signal, info, context);
  if (FiberSimulator* simulator = FiberSimulator::current())
    return stand_in_for(*site, *simulator, registers);
  registers[REG_RIP] = reinterpret_cast<greg_t>(site->spare);
}

bool replace_sites() {
  constexpr std::uintptr_t page = 4096;
  const std::uintptr_t begin = reinterpret_cast<std::uintptr_t>(__start_jostle_text) & -page;
  const std::size_t bytes = reinterpret_cast<std::uintptr_t>(__stop_jostle_text) - begin;
  // The first and the last page also hold other code, so they stay executable throughout.
  if (mprotect(reinterpret_cast<void*>(begin), bytes, PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
    return false;
  std::ranges::for_each(assembly_sites(), move_to_spare);
  return mprotect(reinterpret_cast<void*>(begin), bytes, PROT_READ | PROT_EXEC) == 0;
}

}  // namespace

bool subject_has_synchronizing_assembly() {
  static const bool has = std::ranges::any_of(assembly_sites(), [](const AssemblySite& site) {
    return instruction_at(site.address) == Instruction::synchronizes;
  });
  return has;
}

bool trap_inline_assembly() {
  if (assembly_sites().empty()) return true;
  subject_has_synchronizing_assembly();  // It needs the code as it was.
  // On the fiber's own stack, since other fibers run before the handler returns.
  handle_signal(SIGILL, on_invalid_opcode, SA_NODEFER);
  static const bool is_replaced = replace_sites();
  return is_replaced;
}
#else
bool subject_has_synchronizing_assembly() { return !assembly_sites().empty(); }
bool trap_inline_assembly() { return assembly_sites().empty(); }
#endif

}  // namespace jostle

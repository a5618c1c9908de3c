#if defined(__aarch64__)
#include <cerrno>

#include "engines/fibers/runtime/assembly_instructions.hpp"

/// For each register, two instructions that call through it by way of intercept/foreign_calls.cpp.
extern "C" const std::uint32_t jostle_indirect_thunks[];  // NOLINT(modernize-avoid-c-arrays)

namespace jostle {
namespace {

constexpr std::uint32_t branch = 0x14000000;
constexpr std::uint32_t branch_and_link = 0x94000000;

std::uint32_t word_of(const std::uint8_t* code) {
  return *reinterpret_cast<const std::uint32_t*>(code);
}

void put_branch(std::uint32_t kind, std::uint32_t* from, const std::uint32_t* to) {
  *from = kind | (static_cast<std::uint32_t>(to - from) & 0x03ffffff);
}

}  // namespace

Instruction instruction_at(const std::uint8_t* code) {
  if ((word_of(code) & 0xffe0001f) == 0xd4000001) return Instruction::system_call;
  return (word_of(code) & 0xfff00000) == 0xd5300000 ? Instruction::reads_counter
                                                    : Instruction::synchronizes;
}

void move_to_spare(const AssemblySite& site) {
  auto* code = reinterpret_cast<std::uint32_t*>(site.address);
  auto* spare = reinterpret_cast<std::uint32_t*>(site.spare);
  // 0 is permanently undefined.
  spare[0] = std::exchange(*code, 0);
  put_branch(branch, spare + 1, code + 1);
}

void resume_at(const void* pc, mcontext_t& context) {
  context.pc = reinterpret_cast<std::uintptr_t>(pc);
}

void stand_in_for(const AssemblySite& site, Simulator& simulator, mcontext_t& context) {
  // From here on the stack unwinds as if the instruction were a call.
  const std::uint8_t* pc = site.address + site.length;
  resume_at(pc, context);
  const auto x = [&](std::size_t number) { return static_cast<long>(context.regs[number]); };
  if (instruction_at(site.spare) == Instruction::synchronizes) {
    simulator.foreign.take_step({nullptr, pc});
    resume_at(site.spare, context);
  } else if (instruction_at(site.spare) == Instruction::system_call) {
    const int error = errno;
    const long result = simulator.system_calls.make(x(8), {x(0), x(1), x(2), x(3), x(4), x(5)}, pc);
    context.regs[0] =
        static_cast<unsigned long long>(result == -1 ? -std::exchange(errno, error) : result);
  } else if (const std::uint32_t target = word_of(site.spare) & 31; target != 31) {
    context.regs[target] = read_counter(simulator.steps);
  }
}

void redirect_indirect_calls() {
  constexpr std::uint32_t call_through_register = 0xd63f0000;
  constexpr std::uint32_t register_bits = 31 << 5;
  auto* end = reinterpret_cast<std::uint32_t*>(__stop_jostle_text);
  for (auto* code = reinterpret_cast<std::uint32_t*>(__start_jostle_text); code < end; ++code) {
    const std::size_t number = (*code & register_bits) >> 5;
    // The call itself would overwrite x30.
    if ((*code & ~register_bits) == call_through_register && number < 30)
      put_branch(branch_and_link, code, &jostle_indirect_thunks[2 * number]);
  }
}

}  // namespace jostle
#endif

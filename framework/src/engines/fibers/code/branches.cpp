#include "engines/fibers/code/branches.hpp"

#include <utility>
#include "engines/fibers/code/call_frames.hpp"
#include "engines/fibers/code/code_cache.hpp"
#include "engines/fibers/code/instruction.hpp"

namespace jostle {
namespace {

/// The engine's stand-ins for library functions report accesses too, which they make themselves.
bool follows_a_hook(std::uintptr_t return_address) {
  constexpr std::uintptr_t length_of_a_call = 5;
  const std::optional<Instruction> call = decode_instruction(return_address - length_of_a_call);
  return call && call->flow == Instruction::Flow::calls && call->next == return_address &&
         callee_at(call->target).kind == Callee::Kind::plain_hook;
}

bool follows_value_to_branch(std::uintptr_t address) {
  if (!follows_a_hook(address)) return false;
  const int frame = CallFrame::at(address, 0, 0).layout().uses_frame_pointer
                        ? CallStack::frame_register
                        : CallStack::stack_register;
  constexpr int most_instructions = 32;
  using Flow = Instruction::Flow;
  // The registers that depend on the value.
  RegisterSet tainted = 0;
  bool has_loaded = false;
  for (int i = 0; i < most_instructions; ++i) {
    const std::optional<Instruction> instruction = decode_instruction(address);
    if (!instruction) return false;
    address = instruction->next;
    if (instruction->flow == Flow::branches) return (tainted & flags_register) != 0;
    if (instruction->flow == Flow::calls && has_loaded &&
        callee_at(instruction->target).kind == Callee::Kind::plain_hook) {
      tainted &= ~changed_by_a_call;
      continue;
    }
    if (instruction->flow != Flow::goes_on) return false;
    const auto& memory = instruction->memory;
    // Before the load itself, its address may be fetched from the frame.

    const bool loads =
        memory && memory->is_read && memory->base != frame && !std::exchange(has_loaded, true);
    const auto& sum = instruction->sum;
    const bool depends =
        loads || (tainted & (instruction->reads | (sum ? whole_register(sum->from) : 0))) != 0;
    const RegisterSet results =
        instruction->changes | (sum ? whole_register(sum->to) | flags_register : 0);
    tainted = depends ? tainted | (sum ? whole_register(sum->to) : results) : tainted & ~results;
  }
  return false;
}

}  // namespace

bool load_decides_branch(std::uintptr_t return_address) {
  static constinit CodeCache<bool> known;
  return known.at(return_address, follows_value_to_branch);
}

}  // namespace jostle

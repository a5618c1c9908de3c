#include "engines/fibers/code/call_frames.hpp"

#include <dwarf.h>

#include <algorithm>
#include <cstdlib>
#include <optional>

#include "engines/common/debug_info.hpp"
#include "engines/common/subject_code.hpp"
#include "engines/fibers/code/code_cache.hpp"
#include "support/signals.hpp"

namespace jostle {
namespace {

constexpr auto place_of_frame_pointer = static_cast<std::size_t>(
    std::ranges::find(kept_registers, CallStack::frame_register) - kept_registers.begin());

/// 0 if the register is not saved, and nothing if its rule is of another sort.
std::optional<std::int32_t> slot_of_register(Dwarf_Frame* rules, int number) {
  std::array<Dwarf_Op, 3> room{};
  Dwarf_Op* operations = nullptr;
  std::size_t count = 0;
  if (dwarf_frame_register(rules, number, room.data(), &operations, &count) != 0)
    return std::nullopt;
  if (count == 0) return 0;
  if (count != 2 || operations[0].atom != DW_OP_call_frame_cfa ||
      operations[1].atom != DW_OP_plus_uconst)
    return std::nullopt;
  return static_cast<std::int32_t>(operations[1].number);
}

bool read_rules(Dwarf_Frame* rules, FrameLayout& layout) {
  Dwarf_Op* top = nullptr;
  std::size_t count = 0;
  if (dwarf_frame_cfa(rules, &top, &count) != 0 || count != 1 || top->atom != DW_OP_bregx)
    return false;
  layout.uses_frame_pointer = top->number == CallStack::frame_register;
  layout.bytes = static_cast<std::int32_t>(top->number2);
  const auto return_address =
      slot_of_register(rules, dwarf_frame_info(rules, nullptr, nullptr, nullptr));
  layout.return_address = return_address.value_or(0);
  layout.is_outermost = return_address == 0;
  for (std::size_t i = 0; i < kept_registers.size(); ++i) {
    const std::optional<std::int32_t> slot = slot_of_register(rules, kept_registers.at(i));
    if (!slot) return false;
    layout.saved.at(i) = *slot;
  }
  return layout.return_address != 0 &&
         (layout.uses_frame_pointer || top->number == CallStack::stack_register);
}

FrameLayout read_layout(std::uintptr_t pc) {
  FrameLayout layout;
  const auto* code = reinterpret_cast<const void*>(pc);
  if (is_in_engines_module(code)) layout.owner = FrameLayout::Owner::engine;
  if (is_subject_code(code)) layout.owner = FrameLayout::Owner::subject;
  Dwfl_Module* module = dwfl_addrmodule(DebugInfo::instance().process(), pc - 1);
  Dwarf_Addr bias = 0;
  Dwarf_CFI* table = module == nullptr ? nullptr : dwfl_module_eh_cfi(module, &bias);
  Dwarf_Frame* rules = nullptr;
  if (table == nullptr || dwarf_cfi_addrframe(table, pc - 1 - bias, &rules) != 0) return layout;
  layout.is_known = read_rules(rules, layout);
  std::free(rules);
  return layout;
}

std::uintptr_t word_near(std::uintptr_t top, std::int32_t offset) {
  return *reinterpret_cast<const std::uintptr_t*>(top + static_cast<std::uintptr_t>(offset));
}

}  // namespace

CallFrame CallFrame::at(std::uintptr_t pc, std::uintptr_t stack_pointer,
                        std::uintptr_t frame_pointer) {
  CallFrame frame{pc, stack_pointer};
  frame.registers[place_of_frame_pointer] = frame_pointer;
  return frame;
}

const FrameLayout& CallFrame::layout() const {
  static constinit CodeCache<FrameLayout> layouts;
  return layouts.at(pc, read_layout);
}

std::uintptr_t CallFrame::top(const FrameLayout& layout) const {
  return (layout.uses_frame_pointer ? registers[place_of_frame_pointer] : stack_pointer) +
         static_cast<std::uintptr_t>(layout.bytes);
}

void CallFrame::go_to_caller(const FrameLayout& layout) {
  stack_pointer = top(layout);
  pc = word_near(stack_pointer, layout.return_address);
#pragma GCC unroll 20
  for (std::size_t i = 0; i < kept_registers.size(); ++i) {
    // With no branch, which would be mispredicted.
    const auto* saved = reinterpret_cast<const std::uintptr_t*>(
        stack_pointer + static_cast<std::uintptr_t>(layout.saved[i]));
    registers[i] = *(layout.saved[i] != 0 ? saved : &registers[i]);
  }
}

}  // namespace jostle

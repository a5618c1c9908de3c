#include "engines/common/variables.hpp"

#include <dwarf.h>

namespace jostle {
namespace {

/// The one operation of an attribute's expression; null if it has more.
const Dwarf_Op* sole_operation(Dwarf_Die entry, unsigned name, Dwarf_Addr address) {
  Dwarf_Attribute attribute;
  Dwarf_Op* operations = nullptr;
  std::size_t count = 0;
  const bool is_known = dwarf_getlocation_addr(dwarf_attr(&entry, name, &attribute), address,
                                               &operations, &count, 1) == 1;
  return is_known && count == 1 ? operations : nullptr;
}

/// 0 if it is neither of the two that are kept.
std::uintptr_t register_value(int number, const CallStack& stack, std::size_t frame) {
  if (number == CallStack::stack_register) return stack.stack_pointers.at(frame);
  return number == CallStack::frame_register ? stack.frame_pointers.at(frame) : 0;
}

std::uintptr_t frame_base(const DebugInfo::Code& code, const CallStack& stack, std::size_t frame) {
  const Dwarf_Op* base = sole_operation(code.scopes.back(), DW_AT_frame_base, code.address);
  if (base == nullptr) return 0;
  if (base->atom != DW_OP_call_frame_cfa)
    return register_value(base->atom - DW_OP_reg0, stack, frame);
  return frame + 1 < stack.stack_pointers.size() ? stack.stack_pointers.at(frame + 1) : 0;
}

std::optional<Variable> as_variable(Dwarf_Die entry) {
  if (dwarf_tag(&entry) != DW_TAG_variable && dwarf_tag(&entry) != DW_TAG_formal_parameter)
    return std::nullopt;
  const char* name = dwarf_diename(&entry);
  const std::optional<DebugType> type = DebugType::of(entry);
  if (name == nullptr || !type) return std::nullopt;
  return Variable{name, *type};
}

}  // namespace

std::vector<Variable> variables_of_frame(const CallStack& stack, std::size_t frame) {
  std::vector<Variable> variables;
  const DebugInfo::Code code = DebugInfo::instance().code_at(stack.returns.at(frame) - 1);
  const auto add = [&](Dwarf_Die& entry) {
    std::optional<Variable> variable = as_variable(entry);
    if (!variable || is_reserved(variable->name)) return;
    if (const Dwarf_Op* location = sole_operation(entry, DW_AT_location, code.address)) {
      const std::uintptr_t base = location->atom == DW_OP_fbreg
                                      ? frame_base(code, stack, frame)
                                      : register_value(location->atom - DW_OP_breg0, stack, frame);
      variable->address = base == 0 ? 0 : base + location->number;
    }
    variables.push_back(std::move(*variable));
  };
  for (const Dwarf_Die& scope : code.scopes) {
    for_each_child(scope, add);
    // Those that were optimized away are only there.
    if (const std::optional<Dwarf_Die> origin = entry_attribute(scope, DW_AT_abstract_origin))
      for_each_child(*origin, add);
  }
  return variables;
}

std::optional<Variable> static_variable_at(std::uintptr_t address) {
  const auto before = DebugInfo::instance().static_before(address);
  std::optional<Variable> variable = before ? as_variable(before->second) : std::nullopt;
  if (variable) variable->address = before->first;
  return variable && variable->holds(address) ? variable : std::nullopt;
}

std::optional<DebugType> type_destroyed_by(void (*destroy)(void*)) {
  const DebugInfo::Code code =
      DebugInfo::instance().code_at(reinterpret_cast<std::uintptr_t>(destroy));
  std::optional<DebugType> type;
  if (code.scopes.empty()) return type;
  for (const unsigned link : {DW_AT_name, DW_AT_abstract_origin, DW_AT_specification}) {
    for_each_child(entry_attribute(code.scopes.back(), link).value_or(code.scopes.back()),
                   [&](Dwarf_Die& child) {
                     if (dwarf_tag(&child) == DW_TAG_template_type_parameter)
                       type = DebugType::of(child);
                   });
  }
  return type;
}

}  // namespace jostle

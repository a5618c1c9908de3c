#include "engines/common/debug_info.hpp"

#include <dwarf.h>
#include <unistd.h>

#include <algorithm>

namespace jostle {
namespace {

std::optional<Dwarf_Addr> static_address(Dwarf_Die& variable) {
  Dwarf_Attribute location;
  Dwarf_Op* operations = nullptr;
  std::size_t count = 0;
  if (dwarf_attr(&variable, DW_AT_location, &location) == nullptr ||
      dwarf_getlocation(&location, &operations, &count) != 0 || count != 1)
    return std::nullopt;
  if (operations->atom == DW_OP_addr) return operations->number;
  Dwarf_Attribute indexed;
  Dwarf_Addr address = 0;
  if (operations->atom != DW_OP_addrx ||
      dwarf_getlocation_attr(&location, operations, &indexed) != 0 ||
      dwarf_formaddr(&indexed, &address) != 0)
    return std::nullopt;
  return address;
}

}  // namespace

std::optional<Dwarf_Word> number_attribute(Dwarf_Die entry, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Word number = 0;
  if (dwarf_formudata(dwarf_attr_integrate(&entry, name, &attribute), &number) != 0)
    return std::nullopt;
  return number;
}

std::optional<Dwarf_Die> entry_attribute(Dwarf_Die entry, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Die other;
  if (dwarf_formref_die(dwarf_attr_integrate(&entry, name, &attribute), &other) == nullptr)
    return std::nullopt;
  return other;
}

DebugInfo& DebugInfo::instance() {
  static DebugInfo info;
  return info;
}

DebugInfo::DebugInfo() {
  // No search for debug packages, and none on the network.
  static const Dwfl_Callbacks callbacks{dwfl_linux_proc_find_elf, [](auto...) { return -1; },
                                        nullptr, nullptr};
  process_ = dwfl_begin(&callbacks);
  dwfl_linux_proc_report(process_, getpid());
  dwfl_report_end(process_, nullptr, nullptr);
}

/// A lambda's description may be nested in that of any other function.
void DebugInfo::read(Dwarf_Die* scope, Dwarf_Addr bias, Functions& functions) {
  for_each_child(*scope, [&](Dwarf_Die& child) {
    const int tag = dwarf_tag(&child);
    if (tag == DW_TAG_variable) {
      if (const std::optional<Dwarf_Addr> address = static_address(child))
        statics_[*address + bias] = child;
    }
    if (tag == DW_TAG_inlined_subroutine ||
        dwarf_haschildren(&child) + (tag == DW_TAG_subprogram) == 0 ||
        (tag == DW_TAG_subprogram && dwarf_hasattr(&child, DW_AT_declaration) != 0))
      return;
    Dwarf_Addr base = 0;
    Dwarf_Addr start = 0;
    Dwarf_Addr end = 0;
    for (std::ptrdiff_t at = 0;
         tag == DW_TAG_subprogram && (at = dwarf_ranges(&child, at, &base, &start, &end)) > 0;)
      functions[start] = child;
    read(&child, bias, functions);
  });
}

DebugInfo::Code DebugInfo::code_at(std::uintptr_t address) {
  Dwarf_Addr bias = 0;
  Code code{dwfl_addrdie(process_, address, &bias), 0, {}};
  if (code.unit == nullptr) return code;
  code.address = address - bias;
  const auto [entry, is_new] = units_.try_emplace(code.unit->addr);
  Functions& functions = entry->second;
  if (is_new) read(code.unit, bias, functions);
  const auto next = functions.upper_bound(code.address);
  if (next == functions.begin() || dwarf_haspc(&std::prev(next)->second, code.address) != 1)
    return code;
  code.scopes.push_back(std::prev(next)->second);
  for (std::size_t depth = 0; depth < code.scopes.size(); ++depth) {
    for_each_child(code.scopes[depth], [&](Dwarf_Die& child) {
      if (code.scopes.size() == depth + 1 && dwarf_haspc(&child, code.address) == 1)
        code.scopes.push_back(child);
    });
  }
  std::ranges::reverse(code.scopes);
  return code;
}

std::optional<std::pair<std::uintptr_t, Dwarf_Die>> DebugInfo::static_before(
    std::uintptr_t address) const {
  const auto next = statics_.upper_bound(address);
  if (next == statics_.begin()) return std::nullopt;
  return *std::prev(next);
}

}  // namespace jostle

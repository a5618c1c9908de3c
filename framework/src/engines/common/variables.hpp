#pragma once

#include "engines/common/debug_type.hpp"
#include "engines/common/unwinding.hpp"

// The subject's variables, from the debug information.
namespace jostle {

struct Variable {
  std::string name;
  DebugType type;
  /// 0 if it is not in memory.
  std::uintptr_t address = 0;

  bool holds(std::uintptr_t other) const { return address != 0 && other - address < type.bytes(); }
};

/// Those in scope in a frame of the stack, the innermost first. The standard library's are left
/// out.
std::vector<Variable> variables_of_frame(const CallStack& stack, std::size_t frame);
/// It is found only once some code of its unit has been looked up.
std::optional<Variable> static_variable_at(std::uintptr_t address);
/// For an instance of detail::destroy.
std::optional<DebugType> type_destroyed_by(void (*destroy)(void*));

}  // namespace jostle

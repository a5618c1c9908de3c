#pragma once

#include <elfutils/libdwfl.h>

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

namespace jostle {

/// The debug information of this process, as far as it is in the files themselves. A unit is read
/// when it is first needed, and once.
class DebugInfo {
 public:
  /// Where an address of code lies.
  struct Code {
    Dwarf_Die* unit = nullptr;
    /// As the debug information has it.
    Dwarf_Addr address = 0;
    /// The blocks and inlined functions that hold it, the innermost first, and last its function.
    std::vector<Dwarf_Die> scopes;
  };

  static DebugInfo& instance();

  Dwfl* process() { return process_; }
  /// Its unit is null if nothing is known.
  Code code_at(std::uintptr_t address);
  /// The variable of static storage that starts last at or before the address, among those of the
  /// units read so far.
  std::optional<std::pair<std::uintptr_t, Dwarf_Die>> static_before(std::uintptr_t address) const;

 private:
  using Functions = std::map<Dwarf_Addr, Dwarf_Die>;

  DebugInfo();
  void read(Dwarf_Die* scope, Dwarf_Addr bias, Functions& functions);

  Dwfl* process_;
  std::map<const void*, Functions> units_;
  std::map<std::uintptr_t, Dwarf_Die> statics_;
};

template <class Visit>
void for_each_child(Dwarf_Die parent, const Visit& visit) {
  Dwarf_Die child;
  for (int status = dwarf_child(&parent, &child); status == 0;
       status = dwarf_siblingof(&child, &child))
    visit(child);
}

/// These look also at the declaration or the abstract origin.
std::optional<Dwarf_Word> number_attribute(Dwarf_Die entry, unsigned name);
std::optional<Dwarf_Die> entry_attribute(Dwarf_Die entry, unsigned name);

}  // namespace jostle

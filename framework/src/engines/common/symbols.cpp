#include "engines/common/symbols.hpp"

#include <cxxabi.h>
#include <dwarf.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <memory>

#include "engines/common/debug_info.hpp"
#include "engines/common/debug_type.hpp"
#include "engines/common/function_names.hpp"
#include "support/text.hpp"

// cmake/seal adds it to the executable.
extern "C" [[gnu::weak]] const char jostle_build_root[];  // NOLINT(modernize-avoid-c-arrays)

namespace jostle {
namespace {

bool is_in_any(const Place& place, std::initializer_list<std::string_view> parts) {
  const std::string path = "/" + place.file;
  return std::ranges::any_of(parts, [&](auto part) { return path.find(part) != path.npos; });
}

bool is_jostles(const Place& place) {
  return is_in_any(place, {"/include/jostle/", "/framework/src/", "/mark.hpp"});
}

/// CMake puts what it fetches below `_deps`.
bool is_of_a_library(const Place& place) {
  return place.file.starts_with('/') || place.file.find("_deps/") != std::string::npos;
}

Place place_in(Dwarf_Die* unit, const char* file, Dwarf_Word line) {
  namespace fs = std::filesystem;
  static std::map<std::string, std::string> names;
  Dwarf_Attribute attribute;
  const char* folder = dwarf_formstring(dwarf_attr(unit, DW_AT_comp_dir, &attribute));
  if (file == nullptr) return {};
  const fs::path path = fs::path(folder == nullptr ? "" : folder) / file;
  const auto [name, is_new] = names.try_emplace(path, path.lexically_normal());
  if (is_new && !project_folder().empty()) {
    std::error_code unreadable;
    const std::string relative =
        fs::weakly_canonical(path, unreadable).lexically_relative(project_folder());
    if (!relative.empty() && !relative.starts_with("../")) name->second = relative;
  }
  return {name->second, static_cast<std::uint32_t>(line)};
}

std::string& chosen_project_folder() {
  static std::string folder;
  return folder;
}

bool is_of_a_test_framework(const Place& place) {
  return is_in_any(place, {"/googletest/", "/googlemock/", "/include/gtest/", "/include/gmock/",
                           "/doctest.h", "/catch.hpp", "/catch2/", "/catch_amalgamated."});
}

Dwfl* process() { return DebugInfo::instance().process(); }

}  // namespace

std::string demangled(const std::string& symbol) {
  if (!symbol.starts_with("_Z")) return symbol;
  const std::unique_ptr<char, void (*)(void*)> name(
      abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr), std::free);
  return name ? name.get() : symbol;
}

bool is_subjects_own(const Place& place) {
  return place.line != 0 && !is_jostles(place) && !is_of_a_test_framework(place) &&
         !is_in_any(place, {"/c++/", "/lib/gcc/", "/lib/clang/", "/boost/atomic/"});
}

bool is_in_a_wrapper(const Place& place) {
  return is_in_any(place, {"/bits/atomic_base.h", "/bits/gthr", "/__atomic/", "/boost/atomic/"}) ||
         (place.file.ends_with("/atomic") && is_in_any(place, {"/c++/"}));
}

std::string project_folder() {
  const char* folder = jostle_build_root;
  return folder == nullptr ? chosen_project_folder() : folder;
}

void set_project_folder(std::string folder) { chosen_project_folder() = std::move(folder); }

std::map<std::uintptr_t, Symbols::Function> Symbols::functions() {
  std::map<std::uintptr_t, Function> all;
  Dwfl_Module* module = dwfl_addrmodule(process(), reinterpret_cast<std::uintptr_t>(&demangled));
  for (int i = dwfl_module_getsymtab(module); i-- > 1;) {
    GElf_Sym symbol{};
    GElf_Addr address = 0;
    const char* name =
        dwfl_module_getsym_info(module, i, &symbol, &address, nullptr, nullptr, nullptr);
    if (name != nullptr && (GELF_ST_TYPE(symbol.st_info) == STT_FUNC ||
                            std::string_view(name).starts_with("jostle_import.")))
      all[address] = {address, symbol.st_size, name};
  }
  return all;
}

const std::vector<Symbols::Position>& Symbols::positions_at(std::uintptr_t return_address) {
  const auto [entry, is_new] = positions_.try_emplace(return_address);
  std::vector<Position>& positions = entry->second;
  if (!is_new || return_address == 0) return positions;
  const DebugInfo::Code code = DebugInfo::instance().code_at(return_address - 1);
  Dwarf_Line* line = code.unit == nullptr ? nullptr : dwarf_getsrc_die(code.unit, code.address);
  int number = 0;
  int column = 0;
  Dwarf_Files* files = nullptr;
  if (line == nullptr || dwarf_lineno(line, &number) != 0 || dwarf_linecol(line, &column) != 0 ||
      dwarf_getsrcfiles(code.unit, &files, nullptr) != 0)
    return positions;
  positions.push_back(
      {place_in(code.unit, dwarf_linesrc(line, nullptr, nullptr), static_cast<Dwarf_Word>(number)),
       static_cast<std::uint32_t>(column)});
  for (const Dwarf_Die& scope : code.scopes) {
    if (const std::optional<Dwarf_Word> file = number_attribute(scope, DW_AT_call_file)) {
      positions.push_back(
          {place_in(code.unit, dwarf_filesrc(files, *file, nullptr, nullptr),
                    number_attribute(scope, DW_AT_call_line).value_or(0)),
           static_cast<std::uint32_t>(number_attribute(scope, DW_AT_call_column).value_or(0))});
    }
  }
  return positions;
}

std::vector<bool> Symbols::is_given_order(std::uintptr_t return_address, std::memory_order order) {
  std::vector<bool> all;
  for (const Dwarf_Die& scope : DebugInfo::instance().code_at(return_address - 1).scopes) {
    if (!number_attribute(scope, DW_AT_call_file)) continue;
    bool is_given = false;
    for_each_child(scope, [&](Dwarf_Die& child) {
      std::optional<DebugType> type =
          dwarf_tag(&child) == DW_TAG_formal_parameter ? DebugType::of(child) : std::nullopt;
      if (type && type->pointee()) type = type->pointee();
      const auto wanted = static_cast<Dwarf_Word>(order);
      is_given |= type && type->name() == "memory_order" &&
                  number_attribute(child, DW_AT_const_value).value_or(wanted) == wanted;
    });
    all.push_back(is_given);
  }
  all.resize(positions_at(return_address).size());
  return all;
}

Place Symbols::place_of(std::span<const std::uintptr_t> return_addresses) {
  for (const std::uintptr_t address : return_addresses) {
    for (const Position& position : positions_at(address)) {
      if (is_subjects_own(position.place)) return position.place;
    }
  }
  return {};
}

Place Symbols::shown_place(std::span<const std::uintptr_t> return_addresses) {
  if (Place own = place_of(return_addresses); own.line != 0) return own;
  for (const std::uintptr_t address : return_addresses) {
    for (const auto& [place, column] : positions_at(address)) {
      if (!is_in_a_wrapper(place)) return is_jostles(place) ? Place() : place;
    }
  }
  return {};
}

std::optional<Place> Symbols::caller_of(std::span<const std::uintptr_t> return_addresses) {
  if (!is_of_a_library(place_of(return_addresses))) return std::nullopt;
  for (const std::uintptr_t address : return_addresses) {
    for (const auto& [place, column] : positions_at(address)) {
      if (is_subjects_own(place) && !is_of_a_library(place)) return place;
    }
  }
  return std::nullopt;
}

Place Symbols::nearest_place(std::uintptr_t return_address) {
  Place own = place_of({&return_address, 1});
  const std::vector<Position>& positions = positions_at(return_address);
  if (own.line != 0 || positions.empty()) return own;
  // A harness touches data on the subject's behalf, so its line says more than its caller's.
  const bool is_harness = positions.front().place.file.ends_with("/jostle/detail/sync_state.hpp");
  return (is_harness ? positions.front() : positions.back()).place;
}

std::vector<StackFrame> Symbols::calls_at(std::uintptr_t return_address) {
  const std::vector<Position>& positions = positions_at(return_address);
  std::vector<StackFrame> calls;
  for (Dwarf_Die& scope : DebugInfo::instance().code_at(return_address - 1).scopes) {
    const int tag = dwarf_tag(&scope);
    if ((tag != DW_TAG_subprogram && tag != DW_TAG_inlined_subroutine) ||
        calls.size() == positions.size())
      continue;
    Dwarf_Attribute attribute;
    const char* name =
        dwarf_formstring(dwarf_attr_integrate(&scope, DW_AT_linkage_name, &attribute));
    if (name == nullptr) name = dwarf_diename(&scope);
    std::string function = demangled(name == nullptr ? "" : name);
    // A function that is local to its unit has its whole name only among the symbols.
    if (tag == DW_TAG_subprogram && function.find('(') == function.npos && function != "operator()")
      function = demangled(symbol_at(return_address - 1));
    calls.push_back({function, positions[calls.size()].place});
  }
  if (calls.empty()) calls.push_back({demangled(symbol_at(return_address - 1)), {}});
  return calls;
}

std::vector<StackFrame> Symbols::own_calls(std::span<const std::uintptr_t> return_addresses) {
  std::vector<StackFrame> own;
  for (const std::uintptr_t address : return_addresses) {
    if (place_of({&address, 1}).line == 0) continue;
    const auto [entry, is_new] = calls_.try_emplace(address);
    if (is_new) entry->second = calls_at(address);
    for (const StackFrame& call : entry->second) {
      const std::string name = short_name(call.function);
      // The compiler has two functions for it.
      const bool is_repeated =
          name == static_initializer && !own.empty() && own.back().function == name;
      if (is_subjects_own(call.place) && !is_repeated) own.push_back({name, call.place});
    }
  }
  return own;
}

bool Symbols::is_in_a_test_framework(std::span<const std::uintptr_t> return_addresses) {
  for (const std::uintptr_t address : return_addresses) {
    const std::vector<Position>& positions = positions_at(address);
    for (const Position& position : positions) {
      if (is_subjects_own(position.place) || is_of_a_test_framework(position.place))
        return is_of_a_test_framework(position.place);
    }
    if (address == 0 || !positions.empty()) continue;
    const auto [entry, is_new] = calls_.try_emplace(address);
    if (is_new) entry->second = calls_at(address);
    const std::string name = short_name(entry->second[0].function);
    if (name.starts_with("testing::") || name.starts_with("Catch::") ||
        name.starts_with("doctest::"))
      return true;
  }
  return false;
}

std::string Symbols::module_at(std::uintptr_t address) {
  Dwfl_Module* module = dwfl_addrmodule(process(), address);
  const char* name = module == nullptr ? nullptr
                                       : dwfl_module_info(module, nullptr, nullptr, nullptr,
                                                          nullptr, nullptr, nullptr, nullptr);
  return name == nullptr ? "" : name;
}

bool Symbols::is_precompiled(std::uintptr_t return_address) {
  Dwarf_Addr bias = 0;
  return dwfl_addrdwarf(process(), return_address - 1, &bias) != nullptr &&
         positions_at(return_address).empty();
}

Place Symbols::innermost_place(std::uintptr_t return_address) {
  const std::vector<Position>& positions = positions_at(return_address);
  return positions.empty() ? Place() : positions.front().place;
}

std::string Symbols::function_at(std::uintptr_t return_address) {
  for (Dwarf_Die& scope : DebugInfo::instance().code_at(return_address - 1).scopes) {
    if (const char* name = dwarf_diename(&scope)) return name;
  }
  return demangled(symbol_at(return_address - 1));
}

std::string Symbols::symbol_at(std::uintptr_t address) {
  Dwfl_Module* module = dwfl_addrmodule(process(), address);
  const char* name = module == nullptr ? nullptr : dwfl_module_addrname(module, address);
  return name == nullptr ? "" : name;
}

std::string Symbols::source_at(const Place& place) {
  const auto [entry, is_new] = files_.try_emplace(place.file);
  std::vector<std::string>& lines = entry->second;
  if (is_new) {
    std::ifstream file(std::filesystem::path(project_folder()) / place.file);
    for (std::string line; std::getline(file, line);) lines.emplace_back(trim(line).substr(0, 160));
  }
  return place.line >= 1 && place.line <= lines.size() ? lines[place.line - 1] : "";
}

}  // namespace jostle

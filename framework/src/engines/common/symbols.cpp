#include "engines/common/symbols.hpp"

#include <cxxabi.h>
#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "support/text.hpp"

namespace jostle {
namespace {

bool is_subjects_own(const Place& place) {
  constexpr std::array<std::string_view, 7> others{
      "/c++/",           "/lib/gcc/", "/lib/clang/", "/boost/atomic/", "/include/jostle/",
      "/framework/src/", "/mark.hpp"};
  return place.line != 0 && std::ranges::none_of(others, [&](std::string_view part) {
           return place.file.find(part) != std::string::npos;
         });
}

Place place_in(Dwarf_Die* unit, const char* file, Dwarf_Word line) {
  Dwarf_Attribute attribute;
  const char* folder = dwarf_formstring(dwarf_attr(unit, DW_AT_comp_dir, &attribute));
  if (file == nullptr) return {};
  return {(std::filesystem::path(folder == nullptr ? "" : folder) / file).lexically_normal(),
          static_cast<std::uint32_t>(line)};
}

/// Visits the functions and blocks below `scope` that hold the address, innermost first.
template <class Visit>
bool visit_scopes(Dwarf_Die* scope, Dwarf_Addr address, const Visit& visit) {
  Dwarf_Die child;
  for (int status = dwarf_child(scope, &child); status == 0;
       status = dwarf_siblingof(&child, &child)) {
    const bool holds = dwarf_haspc(&child, address) == 1;
    if (!holds) continue;
    visit_scopes(&child, address, visit);
    visit(&child);
    return true;
  }
  return false;
}

/// Appends the call sites of the inlined functions that hold the address, innermost first.
void add_call_sites(Dwarf_Die* unit, Dwarf_Die* function, Dwarf_Addr address,
                    std::vector<Place>& places) {
  visit_scopes(function, address, [&](Dwarf_Die* scope) {
    Dwarf_Attribute attribute;
    Dwarf_Word file = 0;
    Dwarf_Word line = 0;
    Dwarf_Files* files = nullptr;
    if (dwarf_formudata(dwarf_attr(scope, DW_AT_call_file, &attribute), &file) == 0 &&
        dwarf_formudata(dwarf_attr(scope, DW_AT_call_line, &attribute), &line) == 0 &&
        dwarf_getsrcfiles(unit, &files, nullptr) == 0) {
      places.push_back(place_in(unit, dwarf_filesrc(files, file, nullptr, nullptr), line));
    }
  });
}

std::shared_ptr<Dwfl> open_this_process() {
  // Only what is in the files themselves: no search for debug packages, and none on the network.
  static const Dwfl_Callbacks callbacks{dwfl_linux_proc_find_elf, [](auto...) { return -1; },
                                        nullptr, nullptr};
  std::shared_ptr<Dwfl> process(dwfl_begin(&callbacks), dwfl_end);
  dwfl_linux_proc_report(process.get(), getpid());
  dwfl_report_end(process.get(), nullptr, nullptr);
  return process;
}

}  // namespace

std::string demangled(const std::string& symbol) {
  if (!symbol.starts_with("_Z")) return symbol;
  const std::unique_ptr<char, void (*)(void*)> name(
      abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr), std::free);
  return name ? name.get() : symbol;
}

/// The descriptions of functions, by where their code starts. A unit is read when it is first
/// needed.
struct Symbols::Scopes {
  Dwarf_Die* function_at(Dwarf_Die* unit, Dwarf_Addr address) {
    const auto [entry, is_new] = units.try_emplace(unit->addr);
    std::map<Dwarf_Addr, Dwarf_Die>& functions = entry->second;
    if (is_new) add_functions(unit, functions);
    const auto next = functions.upper_bound(address);
    if (next == functions.begin() || dwarf_haspc(&std::prev(next)->second, address) != 1)
      return nullptr;
    return &std::prev(next)->second;
  }

  /// A lambda's description may be nested in that of any other function.
  static void add_functions(Dwarf_Die* scope, std::map<Dwarf_Addr, Dwarf_Die>& functions) {
    Dwarf_Die child;
    for (int status = dwarf_child(scope, &child); status == 0;
         status = dwarf_siblingof(&child, &child)) {
      const int tag = dwarf_tag(&child);
      Dwarf_Addr base = 0;
      Dwarf_Addr start = 0;
      Dwarf_Addr end = 0;
      for (std::ptrdiff_t at = 0;
           tag == DW_TAG_subprogram && (at = dwarf_ranges(&child, at, &base, &start, &end)) > 0;)
        functions[start] = child;
      if (tag != DW_TAG_inlined_subroutine) add_functions(&child, functions);
    }
  }

  std::map<const void*, std::map<Dwarf_Addr, Dwarf_Die>> units;
};

Dwfl* Symbols::process() {
  if (!process_) {
    process_ = open_this_process();
    scopes_ = std::make_shared<Scopes>();
  }
  return process_.get();
}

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

const std::vector<Place>& Symbols::places_at(std::uintptr_t return_address) {
  const auto [entry, is_new] = places_.try_emplace(return_address);
  std::vector<Place>& places = entry->second;
  if (!is_new || return_address == 0) return places;
  Dwarf_Addr bias = 0;
  Dwarf_Die* unit = dwfl_addrdie(process(), return_address - 1, &bias);
  const Dwarf_Addr address = return_address - 1 - bias;
  Dwarf_Line* line = unit == nullptr ? nullptr : dwarf_getsrc_die(unit, address);
  int number = 0;
  if (line == nullptr || dwarf_lineno(line, &number) != 0) return places;
  places.push_back(
      place_in(unit, dwarf_linesrc(line, nullptr, nullptr), static_cast<Dwarf_Word>(number)));
  if (Dwarf_Die* function = scopes_->function_at(unit, address))
    add_call_sites(unit, function, address, places);
  return places;
}

Place Symbols::place_of(std::span<const std::uintptr_t> return_addresses) {
  for (const std::uintptr_t address : return_addresses) {
    const std::vector<Place>& places = places_at(address);
    if (const auto own = std::ranges::find_if(places, is_subjects_own); own != places.end())
      return *own;
  }
  return {};
}

Place Symbols::nearest_place(std::uintptr_t return_address) {
  Place own = place_of({&return_address, 1});
  const std::vector<Place>& places = places_at(return_address);
  if (own.line != 0 || places.empty()) return own;
  // A harness touches data on the subject's behalf, so its line says more than its caller's.
  return places.front().file.ends_with("/jostle/detail/sync_state.hpp") ? places.front()
                                                                        : places.back();
}

Place Symbols::innermost_place(std::uintptr_t return_address) {
  return places_at(return_address).empty() ? Place() : places_at(return_address).front();
}

std::string Symbols::function_at(std::uintptr_t return_address) {
  Dwarf_Addr bias = 0;
  Dwarf_Die* unit = dwfl_addrdie(process(), return_address - 1, &bias);
  const char* name = nullptr;
  if (Dwarf_Die* function =
          unit == nullptr ? nullptr : scopes_->function_at(unit, return_address - 1 - bias)) {
    visit_scopes(function, return_address - 1 - bias, [&](Dwarf_Die* scope) {
      if (name == nullptr) name = dwarf_diename(scope);
    });
    if (name == nullptr) name = dwarf_diename(function);
  }
  return name != nullptr ? name : demangled(symbol_at(return_address - 1));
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
    std::ifstream file(place.file);
    for (std::string line; std::getline(file, line);) lines.emplace_back(trim(line).substr(0, 160));
  }
  return place.line >= 1 && place.line <= lines.size() ? lines[place.line - 1] : "";
}

}  // namespace jostle

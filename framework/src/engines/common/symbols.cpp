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
    // A lambda's code lies outside the function that its description is nested in.
    if (!visit_scopes(&child, address, visit) && !holds) continue;
    if (holds) visit(&child);
    return true;
  }
  return false;
}

/// Appends the call sites of the inlined functions that hold the address, innermost first.
void add_call_sites(Dwarf_Die* unit, Dwarf_Addr address, std::vector<Place>& places) {
  visit_scopes(unit, address, [&](Dwarf_Die* scope) {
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

Dwfl* Symbols::process() {
  if (!process_) process_ = open_this_process();
  return process_.get();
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
  add_call_sites(unit, address, places);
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
  const Place own = place_of({&return_address, 1});
  return own.line != 0 || places_at(return_address).empty() ? own
                                                            : places_at(return_address).back();
}

Place Symbols::innermost_place(std::uintptr_t return_address) {
  return places_at(return_address).empty() ? Place() : places_at(return_address).front();
}

std::string Symbols::function_at(std::uintptr_t return_address) {
  Dwarf_Addr bias = 0;
  Dwarf_Die* unit = dwfl_addrdie(process(), return_address - 1, &bias);
  const char* name = nullptr;
  if (unit != nullptr) {
    visit_scopes(unit, return_address - 1 - bias, [&](Dwarf_Die* scope) {
      if (name == nullptr) name = dwarf_diename(scope);
    });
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

#include "engines/fibers/functions/foreign_code.hpp"

#include <dlfcn.h>

#include <algorithm>

#include "engines/common/module.hpp"
#include "engines/common/subject_code.hpp"
#include "engines/common/this_thread.hpp"

namespace jostle {
namespace {

/// The hooks, and the functions of Jostle's own headers.
bool is_engines(std::string_view symbol) {
  return std::ranges::any_of(std::array{"jostle_", "_ZN6jostle", "__tsan_", "Annotate"},
                             [&](const char* start) { return symbol.starts_with(start); });
}

/// The symbol of `CLASS::virtual`, if a table of virtual functions has it. The class's type_info
/// comes just before the first of those.
std::string symbol_in_a_class(const void* function) {
  for (const Module& module : Module::all()) {
    if (!is_in_any_of(std::array{module.code()}, function)) continue;
    const std::span<char> constants = module.relocated_constants();
    const std::span words(reinterpret_cast<const void* const*>(constants.data()),
                          constants.size() / sizeof function);
    const auto is_constant = [&](const void* word) { return is_in_any_of({&constants, 1}, word); };
    const auto slot = std::make_reverse_iterator(std::ranges::find(words, function));
    const auto type = std::find_if(slot, words.rend(), is_constant);
    if (slot == words.rbegin() || type == words.rend()) break;
    const char* name = static_cast<const char* const*>(*type)[1];
    if (!is_in_runtime_library(name)) break;
    // A name that is local to its unit has a mark.
    std::string inner = name + (*name == '*' ? 1 : 0);
    if (inner.starts_with('N')) inner = inner.substr(1, inner.size() - 2);
    return "_ZN" + inner + "7virtualEv";
  }
  return "";
}

}  // namespace

std::string ForeignCode::symbol_at(const void* function) {
  if (!is_in_runtime_library(function))
    return symbols_.symbol_at(reinterpret_cast<std::uintptr_t>(function));
  Dl_info info{};
  const bool is_exported = dladdr(function, &info) != 0 && info.dli_saddr == function;
  if (is_exported && list_.find(listed_name(info.dli_sname)) != nullptr) return info.dli_sname;
  // It may have several names, or have been chosen for this processor and have none.
  std::string alias;
  if (!is_exported || !std::string_view(info.dli_sname).starts_with("_Z")) {
    if (std::string name = is_exported ? "" : symbol_in_a_class(function);
        list_.find(listed_name(name)) != nullptr)
      return name;
    for (const auto& [name, listed] : list_.all()) {
      if (name.find("::") == name.npos && name > alias &&
          dlsym(RTLD_DEFAULT, name.c_str()) == function)
        alias = name;
    }
  }
  return !alias.empty() ? alias : is_exported ? info.dli_sname : symbol_in_a_class(function);
}

const ForeignCode::Function& ForeignCode::look_up(const void* function, const char* symbol) {
  const OutsideSubject outside;
  Function found{{}, symbol == nullptr ? symbol_at(function) : symbol};
  const auto names_it = [&](const std::string& start) {
    return demangled(found.symbol).starts_with(start);
  };
  if (const ListedFunction* listed = list_.find(listed_name(found.symbol))) {
    static_cast<ListedFunction&>(found) = *listed;
  } else if (is_engines(found.symbol)) {
    found.kind = ForeignKind::harmless;
  } else if (std::ranges::any_of(unsynchronized_, names_it)) {
    found.kind = ForeignKind::unsynchronized;
  }
  found.has_late_uses = std::ranges::any_of(found.uses, &MemoryUse::is_late);
  return known_[function] = std::move(found);
}

std::string ForeignCode::name_of(const void* function) const {
  const std::string& symbol = known_.at(function).symbol;
  return symbol.empty() ? "a function without a name" : demangled(symbol);
}

}  // namespace jostle

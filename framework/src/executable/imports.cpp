#include <dlfcn.h>

#include <map>

#include "executable/process_calls.hpp"
#include "executable/subject_modules.hpp"
#include "history/lines.hpp"

// A stub for each Import, which passes its call by intercept/foreign_calls.cpp.
#define JOSTLE_MOST_IMPORTS 8192
#define JOSTLE_TEXT_OF(number) #number
#define JOSTLE_REPEAT(number) ".rept " JOSTLE_TEXT_OF(number) "\n"
extern "C" {
[[gnu::visibility("hidden"), gnu::used]] constinit std::array<jostle::Import, JOSTLE_MOST_IMPORTS>
    jostle_imports{};
[[gnu::visibility("hidden")]] extern std::array<std::array<char, 16>, JOSTLE_MOST_IMPORTS>
    jostle_import_stubs;
}
static_assert(sizeof(jostle::Import) == 24);
asm(".pushsection .text\n.balign 16\n.globl jostle_import_stubs\n.hidden "
    "jostle_import_stubs\njostle_import_stubs:\n"
    ".set .Loffset, 0\n" JOSTLE_REPEAT(JOSTLE_MOST_IMPORTS)
#if defined(__x86_64__)
        "lea jostle_imports + .Loffset(%rip), %r11; jmp jostle_enter_import@PLT\n"
#else
        "adrp x17, jostle_imports + .Loffset; add x17, x17, :lo12:jostle_imports + .Loffset; b "
        "jostle_enter_import\n"
#endif
        ".balign 16\n.set .Loffset, .Loffset + 24\n.endr\n.popsection");

namespace jostle {
namespace {

/// The functions of cmake/redirects.txt, and those that only a whole process needs.
const std::map<std::string_view, void*>& stand_ins() {
  static const auto all = [] {
    std::map<std::string_view, void*> found = process_stand_ins();
    Lines lines(
#include "redirects.inc"
    );
    for (std::string_view line; lines.next(line);) {
      const std::size_t space = line.find(' ');
      if (!line.starts_with('#'))
        found.try_emplace(line.substr(0, space),
                          dlsym(RTLD_DEFAULT, std::string(line.substr(space + 1)).c_str()));
    }
    return found;
  }();
  return all;
}

/// The hooks, and what the compiler calls without saving any register.
bool is_compilers_own(std::string_view symbol) {
  return symbol.starts_with("__tsan_") || symbol.starts_with("jostle_") ||
         symbol == "__tls_get_addr";
}

/// A function has the same address in all modules.
void* stub_for(void* function, const char* symbol) {
  auto* import = std::ranges::find_if(jostle_imports, [&](const Import& each) {
    return each.function == function || each.function == nullptr;
  });
  if (import == jostle_imports.end())
    reject("it calls more than {} precompiled functions", jostle_imports.size());
  // Its module may be unloaded.
  if (import->function == nullptr) *import = {function, strdup(symbol), false};
  return &jostle_import_stubs.at(static_cast<std::size_t>(import - jostle_imports.begin()));
}

}  // namespace

void redirect_foreign_deletes() {
  const void* real = dlsym(RTLD_DEFAULT, "_ZdlPv");
  if (real == nullptr || is_in_runtime_library(real) || test_modules.has_own_operator_new) return;
  for (const Module& module : Module::all()) {
    module.for_each_import([&](const Module::Import& import) {
      const auto stand_in = stand_ins().find(import.symbol);
      if (stand_in != stand_ins().end() && stand_in->first.starts_with("_Zd"))
        *import.slot = stand_in->second;
    });
  }
}

void redirect_imports(const Module& module, Simulator& simulator) {
  module.for_each_import([&](const Module::Import& import) {
    void* function = *import.slot;
    const std::string_view start = std::string_view(import.symbol).substr(0, 4);
    const bool is_operator =
        start == "_Znw" || start == "_Zna" || start == "_Zdl" || start == "_Zda";
    // The library's other forms of these lead to the test's own.
    if (function == nullptr || is_subject_code(function) ||
        (is_operator && test_modules.has_own_operator_new))
      return;
    const auto stand_in = stand_ins().find(import.symbol);
    if (stand_in != stand_ins().end() && stand_in->second != nullptr) {
      *import.slot = stand_in->second;
    } else if (!import.is_data && !is_compilers_own(import.symbol) &&
               simulator.foreign.needs_to_hear_of(function, import.symbol)) {
      *import.slot = stub_for(function, import.symbol);
    }
  });
}

}  // namespace jostle

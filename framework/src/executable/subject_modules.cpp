#include "executable/subject_modules.hpp"

#include <dlfcn.h>
#include <sys/mman.h>

#include "engines/fibers/runtime/assembly_traps.hpp"
#include "engines/fibers/runtime/find_assembly.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

constexpr std::size_t spare_bytes = 32;

/// Just below the code, so that what an instruction addresses is within its reach.
std::uint8_t* map_spares(const char* code, std::size_t bytes) {
  constexpr std::uintptr_t step = 1 << 20;
  constexpr std::uintptr_t reach = 100 * step;
  const auto start = reinterpret_cast<std::uintptr_t>(code) & -step;
  for (std::uintptr_t below = (bytes / step + 1) * step; below < std::min(reach, start);
       below += step) {
    void* wanted = reinterpret_cast<void*>(start - below);
    void* memory =
        mmap(wanted, bytes, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == wanted) return static_cast<std::uint8_t*>(memory);
    if (memory != MAP_FAILED) munmap(memory, bytes);
  }
  return nullptr;
}

std::vector<AssemblySite> assembly_of(const Module& module) {
  std::vector<AssemblySite> sites;
  for (const std::span<char> function : module.functions())
    find_assembly({reinterpret_cast<std::uint8_t*>(function.data()), function.size()}, sites);
  return sites;
}

void note_symbol(const Module::Symbol& symbol, std::span<const AssemblySite> sites) {
  const auto starts_it = [&](const char* start) { return symbol.name.starts_with(start); };
  const auto has_part = [&](const char* part) {
    return symbol.name.find(part) != std::string_view::npos;
  };
  if (starts_it("_ZZNSt8__detail18__waiter_pool_base6_S_for"))
    test_modules.waiters.push_back(
        {reinterpret_cast<std::uintptr_t>(symbol.memory.data()), symbol.memory.size()});
  if (symbol.name == "__tsan_default_suppressions")
    test_modules.suppressions = symbol.memory.data();
  // Most other templates of the standard library may have the test's own code within them.
  const bool is_for_framework =
      (starts_it("_ZNSt") || starts_it("_ZSt")) && (has_part("7testing") || has_part("5Catch"));
  if (!is_for_framework &&
      std::ranges::none_of(std::array{"_ZN7testing", "_ZNK7testing", "_ZN7doctest", "_ZN5Catch",
                                      "_ZNK5Catch", "_ZNSt16_Sp_counted_base"},
                           starts_it))
    return;
  const auto* start = reinterpret_cast<const std::uint8_t*>(symbol.memory.data());
  const auto site = std::ranges::lower_bound(
      sites, start, {},
      [](const AssemblySite& each) -> const std::uint8_t* { return each.address; });
  if ((site != sites.end() && site->address < start + symbol.memory.size()) ||
      has_part("handleSignal"))
    test_modules.framework_code.push_back(symbol.memory);
}

void add_module(const Module& module, bool is_late) {
  test_modules.code.push_back(module.code());
  for (const std::span<char> statics : module.statics()) test_modules.statics.push_back(statics);
  if (const std::span<char> own = module.thread_locals();
      !own.empty() && (is_late || own.data() == nullptr)) {
    test_modules.has_late_thread_locals = true;
  } else if (!own.empty()) {
    test_modules.thread_locals.emplace_back(own.data() - static_cast<char*>(thread_pointer()),
                                            own.size());
  }
  std::vector<AssemblySite> sites = assembly_of(module);
  module.for_each_symbol([&](const Module::Symbol& symbol) { note_symbol(symbol, sites); });
  if (sites.empty()) return;
  std::uint8_t* spares = map_spares(module.code().data(), sites.size() * spare_bytes);
  for (std::size_t i = 0; i < sites.size() && spares != nullptr; ++i)
    sites[i].spare = spares + i * spare_bytes;
  if (spares == nullptr || !trap_assembly(sites, module.code()))
    reject("it has code that must be changed to be seen, and this system does not allow that");
  __builtin___clear_cache(reinterpret_cast<char*>(spares),
                          reinterpret_cast<char*>(spares + sites.size() * spare_bytes));
}

}  // namespace

std::vector<Module> add_new_modules() {
  std::vector<Module> modules = Module::all();
  std::erase_if(modules, [](const Module& module) {
    return !module.is_instrumented() || is_subject_code(module.code().data());
  });
  const bool is_late = !test_modules.code.empty();
  for (const Module& module : modules) add_module(module, is_late);
  test_modules.has_own_operator_new = is_subject_code(dlsym(RTLD_DEFAULT, "_Znwm"));
  return modules;
}

std::string default_suppressions() {
  const auto function = reinterpret_cast<const char* (*)()>(test_modules.suppressions);
  return function == nullptr ? "" : function();
}

}  // namespace jostle

#include "engines/fibers/runtime/assembly_traps.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <vector>

#include "engines/fibers/runtime/assembly_instructions.hpp"
#include "engines/fibers/runtime/faults.hpp"
#include "support/signals.hpp"

namespace jostle {
namespace {

struct Traps {
  std::vector<AssemblySite> sites;
  std::vector<std::span<char>> code;
  bool some_synchronize = false;
};
constinit Traps traps;

/// The first and the last page also hold other code, so they stay executable throughout.
bool allow_writes(std::span<char> code, bool allows) {
  const std::uintptr_t begin =
      reinterpret_cast<std::uintptr_t>(code.data()) & -static_cast<std::uintptr_t>(getpagesize());
  const std::size_t bytes = reinterpret_cast<std::uintptr_t>(code.data() + code.size()) - begin;
  if (!allows) __builtin___clear_cache(code.data(), code.data() + code.size());
  return mprotect(reinterpret_cast<void*>(begin), bytes,
                  PROT_READ | PROT_EXEC | (allows ? PROT_WRITE : 0)) == 0;
}

void on_invalid_opcode(int signal, siginfo_t* info, void* context) {
  mcontext_t& registers = static_cast<ucontext_t*>(context)->uc_mcontext;
  const auto site =
      std::ranges::find(traps.sites, interrupted_at(context),
                        [](const AssemblySite& each) -> const void* { return each.address; });
  if (site == traps.sites.end()) return FaultHandlers::on_fault(signal, info, context);
  Simulator* simulator = this_thread.simulator;
  if (simulator != nullptr && !is_in_any_of(test_modules.framework_code, site->address))
    return stand_in_for(AssemblySite(*site), *simulator, registers);
  // A precompiled test framework only counts references.
  if (simulator != nullptr) simulator->steps.model().order_all_threads();
  resume_at(site->spare, registers);
}

}  // namespace

bool trap_assembly(std::span<const AssemblySite> sites, std::span<char> code) {
  if (!allow_writes(code, true)) return false;
  traps.code.push_back(code);
  if constexpr (redirects_calls) redirect_indirect_calls();
  for (const AssemblySite& site : sites) {
    traps.some_synchronize |= instruction_at(site.address) == Instruction::synchronizes &&
                              !is_in_any_of(test_modules.framework_code, site.address);
    move_to_spare(traps.sites.emplace_back(site));
  }
  handle_traps();
  return allow_writes(code, false);
}

void remove_traps() {
  // No trap is longer, and a copy differs only after that.
  constexpr std::size_t trap_bytes = redirects_calls ? 4 : 1;
  for (const std::span<char> code : traps.code) allow_writes(code, true);
  for (const AssemblySite& site : traps.sites) std::copy_n(site.spare, trap_bytes, site.address);
  for (const std::span<char> code : traps.code) allow_writes(code, false);
}

bool handle_traps() {
  // On the fiber's own stack, since other fibers run before the handler returns.
  if (!traps.sites.empty()) handle_signal(SIGILL, on_invalid_opcode, SA_NODEFER);
  return !traps.sites.empty();
}

bool trap_inline_assembly() {
  const std::span<char> code(__start_jostle_text, __stop_jostle_text);
  if (code.empty() || (assembly_sites().empty() && !redirects_calls)) return true;
  static const bool is_changed = trap_assembly(assembly_sites(), code);
  handle_traps();
  return is_changed;
}

bool subject_has_synchronizing_assembly() { return traps.some_synchronize; }

}  // namespace jostle

#include "engines/fibers/runtime/assembly_traps.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "engines/fibers/runtime/assembly_instructions.hpp"
#include "engines/fibers/runtime/faults.hpp"
#include "support/signals.hpp"

namespace jostle {
namespace {

void on_invalid_opcode(int signal, siginfo_t* info, void* context) {
  mcontext_t& registers = static_cast<ucontext_t*>(context)->uc_mcontext;
  const auto sites = assembly_sites();
  const auto site =
      std::ranges::find(sites, interrupted_at(context),
                        [](const AssemblySite& each) -> const void* { return each.address; });
  if (site == sites.end()) return FaultHandlers::on_fault(signal, info, context);
  if (Simulator* simulator = this_thread.simulator)
    return stand_in_for(*site, *simulator, registers);
  resume_at(site->spare, registers);
}

bool change_code() {
  const std::uintptr_t begin = reinterpret_cast<std::uintptr_t>(__start_jostle_text) &
                               -static_cast<std::uintptr_t>(getpagesize());
  const std::size_t bytes = reinterpret_cast<std::uintptr_t>(__stop_jostle_text) - begin;
  // The first and the last page also hold other code, so they stay executable throughout.
  if (mprotect(reinterpret_cast<void*>(begin), bytes, PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
    return false;
  if constexpr (redirects_calls) redirect_indirect_calls();
  std::ranges::for_each(assembly_sites(), move_to_spare);
  __builtin___clear_cache(__start_jostle_text, __stop_jostle_text);
  return mprotect(reinterpret_cast<void*>(begin), bytes, PROT_READ | PROT_EXEC) == 0;
}

}  // namespace

bool subject_has_synchronizing_assembly() {
  static const bool has = std::ranges::any_of(assembly_sites(), [](const AssemblySite& site) {
    return instruction_at(site.address) == Instruction::synchronizes;
  });
  return has;
}

bool trap_inline_assembly() {
  if (assembly_sites().empty() && !redirects_calls) return true;
  subject_has_synchronizing_assembly();  // It needs the code as it was.
  // On the fiber's own stack, since other fibers run before the handler returns.
  if (!assembly_sites().empty()) handle_signal(SIGILL, on_invalid_opcode, SA_NODEFER);
  static const bool is_changed = change_code();
  return is_changed;
}

}  // namespace jostle

#include "engines/fibers/primitives/plain_memory.hpp"
#include <algorithm>
#include "engines/fibers/code/branches.hpp"

namespace jostle {

[[gnu::noinline]] void PlainMemory::access_slowly(StepKind kind, const void* address,
                                                  std::size_t bytes, const void* pc) {
  const PlainAccess access{kind, address, bytes, pc};
  const bool is_step = steps_.mode().plain_steps && covers(access);
  if (steps_.scheduler.spins().note_plain_access(
          is_step ? (SpinDetector::step_factor - 1) * cost_of(kind) : 0))
    steps_.give_way(pc);
  if (is_step) return take_step(access, Role::step);
  steps_.touch(address, bytes, kind, pc);
  if (steps_.watches_plain_accesses()) show(access, Role::none);
}

[[gnu::noinline]] void PlainMemory::watch(StepKind kind, const void* address, std::size_t bytes,
                                          const void* pc) {
  show({kind, address, bytes, pc}, Role::none);
}

void PlainMemory::take_step(const PlainAccess& access, Role role) {
  if (steps_.tracer.is_on()) steps_.tracer.intends(access.pc);
  if (steps_.may_race() && role == Role::step) steps_.model().intend(access);
  steps_.scheduler.await_step(access.kind, access.address, access.pc);
  if (access.writes()) steps_.scheduler.note_change();
  steps_.touch(access.address, access.bytes, access.kind, access.pc);
  show(access, role);
}

bool PlainMemory::is_racing(const PlainAccess& access) const {
  const RacingSites* sites = steps_.mode().racing_sites;
  return sites != nullptr && !steps_.scheduler.is_alone() &&
         std::ranges::binary_search(*sites, access.pc);
}

[[gnu::noinline]] PlainMemory::Role PlainMemory::look_closely(const PlainAccess& access,
                                                              Role role) {
  if (is_racing(access)) {
    const auto* word = reinterpret_cast<const void*>(access.number() & -sizeof(void*));
    if (access.number() % sizeof word + access.bytes > sizeof word)
      steps_.model().note_gap("has a benign race on more than a word at once");
    steps_.begin(access.writes() ? StepKind::store : StepKind::load, access.pc, access.address);
    steps_.model().take_turn(
        word, access.writes() ? TurnPurpose::racing_write : TurnPurpose::racing_read, access.pc);
    steps_.touch(access.address, access.bytes, access.kind, access.pc);
    access.writes() ? steps_.scheduler.note_change()
                    : steps_.scheduler.note_read(access.address, access.pc);
    role = Role::step;
  }
  if (access.writes()) {
    steps_.unwritten.note_write(access.number(), access.bytes);
  } else if (access.bytes <= sizeof(void*) && Heap::instance().contains(access.number()) &&
             steps_.is_uninitialized(access.address, access.address, access.bytes) &&
             load_decides_branch(reinterpret_cast<std::uintptr_t>(access.pc))) {
    steps_.crash("a branch on a read of uninitialized memory", access.pc);
  }
  if (steps_.observer != nullptr) steps_.observer->note_access(access);
  return role;
}

[[gnu::always_inline]] inline void PlainMemory::show(const PlainAccess& access, Role role) {
  if (steps_.mode().thorough) [[unlikely]]
    role = look_closely(access, role);
  if (steps_.may_race() && access.writes()) steps_.model().overwrite(access.address, access.bytes);
  if (!covers(access)) return;
  if (steps_.may_race() && role != Role::flag_of_handler) steps_.model().access(access);
  if (steps_.tracer.is_on()) [[unlikely]] {
    steps_.tracer.add_plain(
        {.kind = access.kind, .is_step = role != Role::none, .address = access.number()},
        access.bytes, access.pc);
  }
}

void PlainMemory::access_volatile(const PlainAccess& access) {
  Scheduler& scheduler = steps_.scheduler;
  ++steps_.scheduler.activity;
  if (is_racing(access)) return show(access, Role::step);
  scheduler.spins().note_step();
  take_step(access, scheduler.self().is_handling ? Role::flag_of_handler : Role::step);
  if (!access.writes() &&
      scheduler.spins().note_read(scheduler.self().spin, access.address, access.pc))
    scheduler.suspect(access.pc);
}

[[gnu::noinline]] void PlainMemory::show_allocation(std::span<char> block, const void* pc) {
  // A block that is handed over without an order is nearly always used near its start.
  constexpr std::size_t most_watched = 64;
  steps_.scheduler.note_effect();
  steps_.unwritten.note_allocation(reinterpret_cast<std::uintptr_t>(block.data()), block.size());
  if (steps_.may_race() && !block.empty())
    steps_.model().access(
        {StepKind::plain_write, block.data(), std::min(block.size(), most_watched), pc});
}

[[gnu::flatten, gnu::noinline]] void* PlainMemory::allocate(std::size_t bytes,
                                                            std::size_t alignment, const void* pc) {
  ++steps_.scheduler.activity;
  steps_.sites.note_allocation(bytes);
  const std::span<char> block = steps_.heap.allocate(bytes, alignment, pc);
  steps_.with_model([&](auto& model) { model.forget(block.data(), block.size()); });
  if (steps_.mode().thorough) [[unlikely]]
    show_allocation(block.first(std::min(bytes, block.size())), pc);
  return block.data();
}

[[gnu::flatten, gnu::noinline]] void PlainMemory::deallocate(void* block, const void* pc) {
  ++steps_.scheduler.activity;
  steps_.tracer.complete_plain_write();
  const std::size_t bytes = steps_.heap.release(block, pc);
  if (bytes == 0) steps_.crash("a free of an address at which no block starts", pc);
  steps_.sites.note_free(bytes);
  if (steps_.observer != nullptr) [[unlikely]]
    steps_.scheduler.note_effect(), steps_.observer->note_free();
  if (steps_.may_race()) steps_.model().free(block, bytes, pc);
  steps_.trace(StepKind::free, block, pc);
}

void PlainMemory::forget(const void* address, std::size_t bytes) {
  steps_.heap.note_state_elsewhere();
  steps_.scheduler.note_effect();
  steps_.tracer.complete_plain_write();
  steps_.model().forget(address, bytes);
}

}  // namespace jostle

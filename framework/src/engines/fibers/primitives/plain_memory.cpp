#include "engines/fibers/primitives/plain_memory.hpp"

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

[[gnu::always_inline]] inline void PlainMemory::show(const PlainAccess& access, Role role) {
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
  scheduler.spins().note_step();
  take_step(access, scheduler.self().is_handling ? Role::flag_of_handler : Role::step);
  if (!access.writes() &&
      scheduler.spins().note_read(scheduler.self().spin, access.address, access.pc))
    scheduler.suspect(access.pc);
}

[[gnu::flatten, gnu::noinline]] void* PlainMemory::allocate(std::size_t bytes,
                                                            std::size_t alignment, const void* pc) {
  ++steps_.scheduler.activity;
  steps_.sites.note_allocation(bytes);
  const std::span<char> block = steps_.heap.allocate(bytes, alignment, pc);
  steps_.with_model([&](auto& model) { model.forget(block.data(), block.size()); });
  return block.data();
}

[[gnu::flatten, gnu::noinline]] void PlainMemory::deallocate(void* block, const void* pc) {
  ++steps_.scheduler.activity;
  steps_.tracer.complete_plain_write();
  const std::size_t bytes = steps_.heap.release(block, pc);
  if (bytes == 0) steps_.crash("a free of an address at which no block starts", pc);
  steps_.sites.note_free(bytes);
  if (steps_.may_race()) steps_.model().free(block, bytes, pc);
  steps_.trace(StepKind::free, block, pc);
}

void PlainMemory::forget(const void* address, std::size_t bytes) {
  steps_.heap.note_state_elsewhere();
  steps_.tracer.complete_plain_write();
  steps_.model().forget(address, bytes);
}

}  // namespace jostle

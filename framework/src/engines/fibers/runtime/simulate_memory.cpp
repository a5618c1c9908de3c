// Plain and volatile accesses, and the heap.
#include "engines/fibers/runtime/assembly_traps.hpp"
#include "engines/fibers/runtime/simulator.hpp"

namespace jostle {

void FiberSimulator::narrow_plain_steps(const void* first, std::size_t bytes) {
  fine_from_ = reinterpret_cast<std::uintptr_t>(first);
  fine_bytes_ = bytes;
}

[[gnu::noinline]] void FiberSimulator::touch_slowly(std::uintptr_t address, std::size_t size,
                                                    StepKind kind, const void* pc) {
  if (contexts_.is_on_a_stack(address)) return;
  if (!heap_.touch(address, size, kind, pc)) crash("a write just outside a block of the heap", pc);
  if (may_write(kind) && !simulated_heap.contains(reinterpret_cast<void*>(address)) &&
      !is_subject_static(address) && !locals_.is_own(address))
    has_state_elsewhere_ = true;
}

void FiberSimulator::give_way(const void* pc) {
  plain_run_ = 0;
  if (tracer_.is_on()) tracer_.intends(pc);
  scheduler_.idle(pc);
  scheduler_.self().granted = false;
  scheduler_.check_limits();
  scheduler_.before(StepKind::yield, nullptr, pc);
}

[[gnu::always_inline]] inline void FiberSimulator::access_plain(const void* address,
                                                                std::size_t size, StepKind kind,
                                                                const void* pc) {
  ++activity_;
  const auto number = reinterpret_cast<std::uintptr_t>(address);
  if (contexts_.is_on_own_stack(number)) {
    // Another thread may have been given its address.
    if (watches_races_) access_watched(address, size, kind, false, pc);
    return;
  }
  if (kind == StepKind::plain_write) {
    scheduler_.drifted();
    if (mode_.exact) graph_.note_effect();
  }
  const bool is_step = mode_.fine && number - fine_from_ < fine_bytes_;
  // Compilers reload plain memory all the time, so only a long run of accesses counts as a spin.
  // Writes count for little, since filling a large array is no wait.
  plain_run_ += kind == StepKind::plain_read || ++plain_writes_ % 64 == 0 ? 1U : 0U;
  if (plain_run_ >= (is_step ? longest_plain_run / 16 : longest_plain_run)) give_way(pc);
  if (watches_plain_) return access_watched(address, size, kind, is_step, pc);
  touch(address, size, kind, pc);
}

[[gnu::flatten]] void FiberSimulator::access_watched(const void* address, std::size_t size,
                                                     StepKind kind, bool is_step, const void* pc) {
  const bool writes = kind == StepKind::plain_write;
  if (is_step) {
    if (tracer_.is_on()) tracer_.intends(pc);
    if (watches_races_) model_.intends_plain(address, size, writes);
    scheduler_.before(kind, address, pc);
    if (writes) scheduler_.changed();
  }
  touch(address, size, kind, pc);
  const auto number = reinterpret_cast<std::uintptr_t>(address);
  if (writes && mode_.exact) graph_.forget(address, size);
  if (number - fine_from_ >= fine_bytes_) return;
  if (watches_races_) {
    model_.at_step(tracer_.next_step());
    model_.plain(address, size, writes, pc);
  }
  if (tracer_.is_on())
    tracer_.add_plain({.kind = kind, .is_step = is_step, .address = number}, size, pc);
}

void FiberSimulator::read(const void* address, std::size_t size, const void* pc) {
  access_plain(address, size, StepKind::plain_read, pc);
}

void FiberSimulator::write(const void* address, std::size_t size, const void* pc) {
  access_plain(address, size, StepKind::plain_write, pc);
}

void FiberSimulator::access_volatile(const void* address, std::size_t size, bool writes,
                                     const void* pc) {
  const StepKind kind = writes ? StepKind::plain_write : StepKind::plain_read;
  if (subject_has_synchronizing_assembly()) {
    take_unseen_step({nullptr, pc, StepKind::plain_read});
    touch(address, size, kind, pc);
  } else {
    ++activity_;
    plain_run_ = 0;
    access_watched(address, size, kind, true, pc);
    if (!writes) scheduler_.looked(address, pc);
    if (writes && mode_.exact) graph_.note_effect();
  }
}

void* FiberSimulator::allocate(std::size_t bytes, std::size_t alignment, const void* pc) {
  ++activity_;
  sites_.note_heap(bytes, false);
  void* block = heap_.allocate(bytes, alignment, pc);
  if (block != nullptr && mode_.weak) model_.forget(block, simulated_heap.size_of(block));
  if (block != nullptr && mode_.exact) graph_.forget(block, simulated_heap.size_of(block));
  return block;
}

void FiberSimulator::deallocate(void* block, const void* pc) {
  ++activity_;
  tracer_.complete_plain_write();
  const std::size_t bytes = heap_.release(block, pc);
  sites_.note_heap(bytes, true);
  if (bytes == 0) crash("a free of an address at which no block starts", pc);
  if (watches_races_) {
    model_.at_step(tracer_.next_step());
    model_.freed(block, bytes, pc);
  }
  note(StepKind::free, block, pc);
}

void FiberSimulator::forget(const void* address, std::size_t bytes) {
  has_state_elsewhere_ = true;
  tracer_.complete_plain_write();
  if (mode_.weak) model_.forget(address, bytes);
  if (mode_.exact) graph_.forget(address, bytes);
}

}  // namespace jostle

#include "engines/fibers/watchers/heap_watch.hpp"

#include "engines/common/subject_code.hpp"
#include "engines/common/unwinding.hpp"

namespace jostle {

HeapWatch::HeapWatch(const Scheduler& scheduler, const Tracer& tracer,
                     std::optional<Misuse>& misuse)
    : live_test_((Heap::instance().map(), Heap::instance().live_test())),
      scheduler_(scheduler),
      tracer_(tracer),
      misuse_(misuse) {}

void HeapWatch::begin_round(Heap::Reuse reuse) {
  round_ = heap_.begin_round();
  reuse_ = reuse;
  unfreed_ = 0;

  if (!tracer_.is_on()) return;
  traced_.clear();
  image_ = {};
}

bool HeapWatch::touch(std::uintptr_t address, std::size_t bytes, StepKind kind, const void* pc) {
  if (heap_.contains(address)) {
    const Heap::Use use = heap_.use_of(address, bytes);
    if (use == Heap::Use::freed) note_misuse(*heap_.block_before(address), kind, pc);
    // Vectorized code may read beyond a block, and throw away what it gets.
    return use != Heap::Use::gap || !may_write(kind);
  }
  const Contexts& contexts = scheduler_.contexts();
  if (!watches_outside_ || contexts.is_on_a_stack(address)) return true;
  scanner_.note_outside(address, bytes);
  has_state_elsewhere_ |= may_write(kind) && !is_subject_static(address) &&
                          !heap_.is_own(reinterpret_cast<void*>(address)) &&
                          !contexts.is_in_own_storage(address);
  return true;
}

Heap::Event HeapWatch::event_at(const void* pc) const {
  return {reinterpret_cast<std::uintptr_t>(pc), scheduler_.current(), round_};
}

std::span<char> HeapWatch::allocate(std::size_t bytes, std::size_t alignment, const void* pc) {
  const std::span<char> block = heap_.allocate(bytes, alignment, event_at(pc));
  if (block.empty()) return block;
  ++unfreed_;
  if (!tracer_.is_on()) return block;
  if (tracer_.follows(block.data())) traced_[block.data()] = {frames_from(pc), {}, UINT32_MAX};
  image_.add_block(block.data(), bytes);
  return block;
}

std::size_t HeapWatch::release(void* start, const void* pc) {
  Heap::Block* block = heap_.block_starting_at(start);
  if (block == nullptr) return 0;
  if (block->is_free) {
    note_misuse(*block, StepKind::free, pc);
  } else {
    unfreed_ -= block->allocation.round == round_ ? 1 : 0;
    heap_.release(*block, event_at(pc), reuse_);
    block->release_moment = tracer_.next_step();
    if (tracer_.follows(block->start)) {
      Traced& traced = traced_[block->start];
      traced.release = frames_from(pc);
      traced.release_step = tracer_.next_step();
    }
  }
  return Heap::usable_bytes(*block);
}

LifetimeEvent HeapWatch::described(const Heap::Block& block, Heap::Event event,
                                   Frames Traced::*frames) const {
  const auto traced = traced_.find(block.start);
  if (!tracer_.is_on() || traced == traced_.end() || event.round != round_)
    return {event.thread, {event.pc}};
  return {event.thread, traced->second.*frames};
}

[[gnu::noinline]] void HeapWatch::note_misuse(const Heap::Block& block, StepKind kind,
                                              const void* pc) {
  if (misuse_) return;
  const Frames frames = tracer_.is_on() ? frames_from(pc) : Frames{event_at(pc).pc};
  misuse_ = {kind,
             block.start,
             block.bytes,
             {scheduler_.current(), frames},
             described(block, block.release, &Traced::release),
             described(block, block.allocation, &Traced::allocation),
             {tracer_.next_step()},
             block.release_moment};
  if (const auto traced = traced_.find(block.start); tracer_.is_on() && traced != traced_.end())
    misuse_->steps.push_back(traced->second.release_step);
}

std::optional<Leak> HeapWatch::scan_for_leak(const std::vector<const void*>& more_roots) {
  if (has_freed_all()) return Leak{};
  const std::optional<std::vector<Heap::Block>> blocks = scanner_.leaks_of(round_, more_roots);
  if (!blocks) return std::nullopt;
  Leak leak{blocks->size(), 0, {}};
  for (const Heap::Block& block : *blocks) leak.bytes += block.bytes;
  if (!blocks->empty())
    leak.allocation = described(blocks->front(), blocks->front().allocation, &Traced::allocation);
  return leak;
}

}  // namespace jostle

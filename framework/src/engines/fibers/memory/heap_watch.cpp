#include "engines/fibers/memory/heap_watch.hpp"

#include "engines/common/unwinding.hpp"

namespace jostle {

void HeapWatch::begin_round(bool quarantine) {
  static std::uint32_t rounds = 0;
  round_ = ++rounds;
  quarantine_ = quarantine;
  unfreed_ = 0;
  misuse_.reset();
  traced_.clear();
}

Heap::Event HeapWatch::event_at(const void* pc) const {
  return {reinterpret_cast<std::uintptr_t>(pc), scheduler_.current(), round_};
}

void* HeapWatch::allocate(std::size_t bytes, std::size_t alignment, const void* pc) {
  void* start = heap_.allocate(bytes, alignment, event_at(pc));
  if (start == nullptr) return nullptr;
  ++unfreed_;
  if (!tracer_.is_on()) return start;
  traced_[static_cast<char*>(start)] = {frames_from(pc), {}, UINT32_MAX};
  image_.add_block(start, bytes);
  return start;
}

std::size_t HeapWatch::release(void* start, const void* pc) {
  Heap::Block* block = heap_.block_starting_at(start);
  if (block == nullptr) return 0;
  if (block->is_free) {
    note_misuse(*block, StepKind::free, pc);
  } else {
    unfreed_ -= block->allocation.round == round_ ? 1 : 0;
    heap_.release(*block, event_at(pc), quarantine_);
    if (tracer_.is_on()) {
      Traced& traced = traced_[block->start];
      traced.release = frames_from(pc);
      traced.release_step = tracer_.next_step();
    }
  }
  return Heap::usable_bytes(*block);
}

BlockEvent HeapWatch::described(const Heap::Block& block, bool release) const {
  const Heap::Event& event = release ? block.release : block.allocation;
  const auto traced = traced_.find(block.start);
  if (traced == traced_.end() || event.round != round_) return {event.thread, {event.pc}};
  return {event.thread, release ? traced->second.release : traced->second.allocation};
}

void HeapWatch::note_misuse(const Heap::Block& block, StepKind kind, const void* pc) {
  if (misuse_) return;
  const Frames frames = tracer_.is_on() ? frames_from(pc) : Frames{event_at(pc).pc};
  misuse_ = {kind,
             block.bytes,
             {scheduler_.current(), frames},
             described(block, true),
             described(block, false),
             {tracer_.next_step()}};
  if (const auto traced = traced_.find(block.start); traced != traced_.end())
    misuse_->steps.push_back(traced->second.release_step);
}

std::optional<Leak> HeapWatch::scan_for_leak(const std::vector<const void*>& more_roots) {
  if (has_freed_all()) return Leak{};
  const std::optional<std::vector<Heap::Block>> blocks = scanner_.leaks_of(round_, more_roots);
  if (!blocks) return std::nullopt;
  Leak leak{blocks->size(), 0, {}};
  for (const Heap::Block& block : *blocks) leak.bytes += block.bytes;
  if (!blocks->empty()) leak.allocation = described(blocks->front(), false);
  return leak;
}

}  // namespace jostle

// What the hooks ask of the runtime: plain accesses, the heap, marks and the trace.
#include <cstdlib>
#include <cstring>

#include "fibers/runtime.hpp"
#include "fibers/unwinding.hpp"

namespace jostle {

void Runtime::narrow_plain_steps(const void* first, std::size_t bytes) {
  fine_from_ = reinterpret_cast<std::uintptr_t>(first);
  fine_bytes_ = bytes;
}

void Runtime::give_way(const void* pc) {
  plain_run_ = 0;
  if (mode_.traced) trace_intent(pc);
  scheduler_.idle(pc);
  scheduler_.self().granted = false;
  scheduler_.check_limits();
  scheduler_.before(StepKind::yield);
}

void Runtime::plain_slowly(const void* address, std::size_t size, bool writes, const void* pc) {
  const bool in_scope = reinterpret_cast<std::uintptr_t>(address) - fine_from_ < fine_bytes_;
  const bool is_step = mode_.fine && in_scope;
  const StepKind kind = writes ? StepKind::plain_write : StepKind::plain_read;
  if (is_step) {
    if (mode_.traced) trace_intent(pc);
    scheduler_.before(kind);
    // Compilers reload plain memory all the time, so only a long run of accesses counts as a spin.
    if (writes) scheduler_.changed();
  }
  if (!watches_plain_ || ++plain_run_ >= (is_step ? longest_plain_run / 16 : longest_plain_run))
    give_way(pc);
  if (!watches_plain_ || !in_scope) return;
  if (MemoryModel* model = memory()) {
    model->at_step(static_cast<std::uint32_t>(trace_.size()));
    model->plain(address, size, writes, pc);
  }
  if (!mode_.traced) return;
  Step step{kind};
  step.size = static_cast<std::uint8_t>(size <= sizeof step.value ? size : 0);
  step.address = reinterpret_cast<std::uintptr_t>(address);
  const std::size_t before = trace_.size();
  trace(step, pc);
  if (trace_.size() == before) return;
  // Traced first, so that a bad address crashes with its step in the trace.
  std::memcpy(&trace_.back().value, address, step.size);
  write_is_open_ = writes;
}

/// A plain write's hook comes before the write, so its value is known only at the next hook.
void Runtime::complete_plain_write() {
  if (!std::exchange(write_is_open_, false)) return;
  Step& write = trace_.back();
  std::memcpy(&write.value, reinterpret_cast<const void*>(write.address), write.size);
}

void Runtime::trace_intent(const void* pc) {
  complete_plain_write();
  if (!scheduler_.is_alone() && scheduler_.steps() < 50'000)
    whereabouts_[scheduler_.current()] = frames_from(pc);
}

void Runtime::trace(Step step, const void* pc) {
  constexpr std::size_t longest_trace = 20'000;
  complete_plain_write();
  const bool ends = step.kind == StepKind::crash;
  if (!ends &&
      (scheduler_.is_alone() || scheduler_.self().quiet > 0 || trace_.size() >= longest_trace))
    return;
  step.thread = scheduler_.current();
  step.call = scheduler_.self().calls_finished;
  if (pc != nullptr) step.frames = frames_from(pc);
  trace_.push_back(step);
}

void Runtime::mark(const char* label, const void* pc) {
  if (scheduler_.is_alone() || subject_.scenario().mark_label != label) return;
  // No thread has run since this one's last step, so now is as good as then.
  lanes_[scheduler_.current()].notes.back().marked = stamp();
  history_hash_ = mix(history_hash_ - scheduler_.current() - 1);
  has_marks_ = true;
  if (mode_.traced) trace({StepKind::mark}, pc);
}

void* Runtime::allocate(std::size_t bytes, std::size_t alignment) {
  void* block =
      alignment <= alignof(std::max_align_t)
          ? blocks_.allocate(bytes)
          : std::aligned_alloc(alignment, (bytes + alignment - 1) / alignment * alignment);
  if (mode_.weak && block != nullptr) memory_.allocated(block, bytes);
  return block;
}

void Runtime::release(void* block, const void* pc) {
  if (MemoryModel* model = memory()) {
    model->at_step(static_cast<std::uint32_t>(trace_.size()));
    model->freed(block, pc);
  }
  if (mode_.traced)
    trace({.kind = StepKind::free, .address = reinterpret_cast<std::uintptr_t>(block)}, pc);
  if (!blocks_.release(block)) fail(End::crashed, "a second free of one block", pc);
}

void Runtime::fail(End end, std::string_view cause, const void* pc) {
  cause_ = cause;
  write_is_open_ = false;
  if (mode_.traced) trace({StepKind::crash}, pc);
  scheduler_.end(end);
}

void Runtime::on_tick(const void* pc) {
  const std::uint64_t activity = hook_calls_ + history_hash_ + scheduler_.steps();
  if (std::exchange(activity_at_tick_, activity) != activity) return;
  // A state that was caught by a timer says nothing by repeating.
  scheduler_.drifted();
  give_way(pc);
  activity_at_tick_ = hook_calls_ + history_hash_ + scheduler_.steps();
}

}  // namespace jostle

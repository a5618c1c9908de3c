#include "engines/fibers/watchers/tracer.hpp"

#include <cstring>

#include "engines/common/unwinding.hpp"

namespace jostle {

void Tracer::reset(bool is_on) {
  is_on_ = is_on;
  write_is_open_ = false;
  length_ = 0;
  steps_.clear();
  whereabouts_.clear();
  origins_.clear();
  latest_traced_ = 0;
}

bool Tracer::is_in_focus() const {
  return std::ranges::any_of(focus_->stretches, [&](const auto& stretch) {
    return scheduler_.steps() >= stretch.first && scheduler_.steps() <= stretch.second;
  });
}

[[gnu::cold, gnu::noinline]] void Tracer::note_start(std::uint32_t child, const void* pc) {
  const auto is_to_come = [&](const auto& stretch) { return stretch.second >= scheduler_.steps(); };
  // Its number may be given again after the last step that is shown.
  if (focus_ && !scheduler_.is_alone() && std::ranges::none_of(focus_->stretches, is_to_come))
    return;
  origins_.resize(std::max<std::size_t>(origins_.size(), child + 1));
  origins_[child] = {scheduler_.current(), frames_from(pc)};
}

[[gnu::cold, gnu::noinline]] void Tracer::intends(const void* pc) {
  // Each takes a walk up the stack, and a thread that spins for longer is where it was before.
  constexpr std::uint64_t most_steps = 50'000;
  complete_plain_write();
  if (focus_ ? !is_in_focus() : scheduler_.is_alone() || scheduler_.steps() >= most_steps) return;
  whereabouts_.resize(scheduler_.fibers().size());
  whereabouts_[scheduler_.current()] = pc == nullptr ? Frames() : frames_from(pc);
}

[[gnu::cold, gnu::noinline]] void Tracer::add(Step step, const void* pc) {
  // Nobody reads more, and a step takes 800 bytes.
  constexpr std::size_t longest_trace = 20'000;
  complete_plain_write();
  const bool is_side_effect =
      !step.is_step && (step.kind == StepKind::plain_read || step.kind == StepKind::plain_write ||
                        step.kind == StepKind::free);
  const bool is_shown =
      !focus_ ? !scheduler_.is_alone()
              : is_at_fault() || (!is_side_effect && !scheduler_.is_alone() && is_in_focus());
  if (is_shown && steps_.size() < longest_trace) append(step, pc);
}

[[gnu::cold, gnu::noinline]] void Tracer::add(StepKind kind, const void* object,
                                              std::uint64_t value, const void* pc) {
  add({.kind = kind, .address = reinterpret_cast<std::uintptr_t>(object), .value = value}, pc);
}

[[gnu::cold, gnu::noinline]] void Tracer::add_plain(Step step, std::size_t size, const void* pc) {
  step.size = static_cast<std::uint8_t>(size <= sizeof step.value ? size : 0);
  const std::size_t before = steps_.size();
  add(step, pc);
  if (steps_.size() == before) return;
  // Added first, so that a bad address crashes with its step in the trace.
  std::memcpy(&steps_.back().value, reinterpret_cast<const void*>(step.address), step.size);
  write_is_open_ = step.kind == StepKind::plain_write;
}

void Tracer::add_crash(const void* pc) {
  write_is_open_ = false;
  // The fault that is traced may have come long before.
  const bool has_failed = !steps_.empty() && steps_.back().kind == StepKind::failed_check;
  if (!focus_ || (is_in_focus() && !has_failed)) append({StepKind::crash}, pc);
}

void Tracer::add_failed_check() {
  complete_plain_write();
  if (is_in_focus())
    append({StepKind::failed_check}, scheduler_.fibers()[scheduler_.current()].next_pc);
}

void Tracer::append(Step step, const void* pc) {
  step.thread = scheduler_.current();
  // Some steps leave nothing in a trace, so a short way between two says nothing.
  constexpr std::uint64_t least_gap = 16;
  const std::uint64_t since = scheduler_.steps() - std::min(scheduler_.steps(), latest_traced_);
  if (focus_ && since > least_gap) step.steps_left_out = since - 1;
  latest_traced_ = scheduler_.is_alone() ? 0 : scheduler_.steps();
  step.call = scheduler_.fibers()[step.thread].calls_finished;
  if (pc != nullptr) step.stack = stack_from(pc);
  steps_.push_back(step);
  ++length_;
}

void Tracer::read_written_value() {
  write_is_open_ = false;
  Step& write = steps_.back();
  std::memcpy(&write.value, reinterpret_cast<const void*>(write.address), write.size);
}

}  // namespace jostle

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
}

[[gnu::cold, gnu::noinline]] void Tracer::intends(const void* pc) {
  // Each takes a walk up the stack, and a thread that spins for longer is where it was before.
  constexpr std::uint64_t most_steps = 50'000;
  complete_plain_write();
  if (scheduler_.is_alone() || scheduler_.steps() >= most_steps) return;
  whereabouts_.resize(scheduler_.fibers().size());
  whereabouts_[scheduler_.current()] = pc == nullptr ? Frames() : frames_from(pc);
}

[[gnu::cold, gnu::noinline]] void Tracer::add(Step step, const void* pc) {
  // Nobody reads more, and a step takes 400 bytes.
  constexpr std::size_t longest_trace = 20'000;
  complete_plain_write();
  if (!scheduler_.is_alone() && steps_.size() < longest_trace) append(step, pc);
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
  append({StepKind::crash}, pc);
}

void Tracer::append(Step step, const void* pc) {
  step.thread = scheduler_.current();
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

#include "engines/fibers/loops/step_log.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "support/random.hpp"

namespace jostle {

std::uint64_t StepLog::in_memory(const Access& access) const {
  std::uint64_t value = 0;
  const auto* memory = reinterpret_cast<const void*>(access.address);
  // With a constant size there is no call.
  if (access.bytes == 8) return std::memcpy(&value, memory, 8), stack.relative(value);
  if (access.bytes == 4) return std::memcpy(&value, memory, 4), value;
  return std::memcpy(&value, memory, access.bytes), value;
}

void StepLog::clear() {
  visits.clear();
  end_idleness();
  inputs_ = effects_ = calls_ = 0;
}

void StepLog::end_idleness() {
  idle_from = visits.size();
  accesses.clear();
  settled_ = 0;
}

void StepLog::note_effect(std::uint32_t effects, std::uint32_t calls_finished) {
  if (std::exchange(calls_, calls_finished) != calls_finished) visits.clear();
  effects_ = effects;
  inputs_ += mix(effects);
  end_idleness();
}

void StepLog::add_access(std::uintptr_t address, std::size_t bytes, bool writes,
                         bool is_on_own_stack) {
  // A loop that does more than this is not taken for an idle one, or not waited in.
  constexpr std::size_t most_accesses = 256;
  if (bytes <= 8 && accesses.size() < most_accesses) [[likely]] {
    // In place, since a copy would stall on the stores that have just made it.
    Access& access = accesses.emplace_back();
    access.address = address, access.bytes = static_cast<std::uint8_t>(bytes);
    access.kind = writes ? Access::Kind::write : Access::Kind::read;
    access.is_on_own_stack = is_on_own_stack;
    access.before = in_memory(access);
    inputs_ += writes ? 0 : mix(access.before + address);
    return;
  }
  if (writes && (bytes > 16 || accesses.size() >= most_accesses)) return end_idleness();
  if (bytes <= 16 && accesses.size() < most_accesses) {
    add_access(address, 8, writes, is_on_own_stack);
    return add_access(address + 8, bytes - 8, writes, is_on_own_stack);
  }
  inputs_ += mix(in_memory({address, static_cast<std::uint8_t>(std::min<std::size_t>(bytes, 8))}) +
                 address);
  if (accesses.size() == settled_ || accesses.back().kind != Access::Kind::large_read)
    accesses.push_back({.kind = Access::Kind::large_read});
}

StepLog::Visit& StepLog::add_visit() {
  for (; settled_ < accesses.size(); ++settled_) {
    if (accesses[settled_].kind == Access::Kind::write)
      accesses[settled_].after = in_memory(accesses[settled_]);
  }
  Visit& added = visits.emplace_back();
  added.accesses = static_cast<std::uint32_t>(accesses.size());
  added.inputs = inputs_;
  return added;
}

void StepLog::complete_visit(const Outcome& outcome) {
  visits.back().outcome = outcome;
  inputs_ += mix(outcome.value + visits.back().address);
  if (outcome.deed == Deed::change) end_idleness();
}

void StepLog::take_back_visit() {
  inputs_ -= mix(visits.back().outcome.value + visits.back().address);
  visits.pop_back();
  idle_from = std::min(idle_from, visits.size());
}

}  // namespace jostle

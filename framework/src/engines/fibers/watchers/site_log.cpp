#include "engines/fibers/watchers/site_log.hpp"

#include <bit>

#include "engines/common/unwinding.hpp"
#include "support/random.hpp"

namespace jostle {
namespace {

/// The same in every process, wherever the code is loaded. The libraries' sites count as one.
std::uint64_t site_number(const void* pc) {
  return is_subject_code(pc)
             ? static_cast<std::uint32_t>(static_cast<const char*>(pc) - __start_jostle_text)
             : 0;
}

}  // namespace

void SiteLog::add_to_call(std::uint64_t item) {
  const std::uint64_t hash = quick_mix(item);
  call_[hash % call_.size()] |= std::uint64_t{1} << (hash >> 58);
}

void SiteLog::watch(Watch what) {
  watch_ = what;
  if (what == Watch::conflicts) last_steps_.fill({});
  if (what == Watch::calls) call_ = {};
}

[[gnu::noinline]] void SiteLog::watch_step(const void* pc, const volatile void* address,
                                           StepKind kind, Scheduler& scheduler) {
  if (watch_ == Watch::calls) return add_to_call(site_number(pc));
  const std::uint32_t thread = scheduler.current();
  if (scheduler.is_in_planned_call() && entries_[*scheduler.self().method] == nullptr)
    entries_[*scheduler.self().method] = outermost_subject_frame(pc);
  if (address == nullptr) return;
  const bool writes = may_write(kind) || kind == StepKind::sleep || kind == StepKind::wake;
  LastStep& last =
      last_steps_[reinterpret_cast<std::uintptr_t>(address) * 0x9e3779b97f4a7c15 >> 58];
  if (last.address == address && last.thread != thread && (last.writes || writes)) {
    note(pc, contended);
    note(last.pc, contended);
    auto pair =
        known_.pairs[mix(site_number(last.pc) << 32 | site_number(pc)) % known_.pairs.size()];
    novelties_ += pair ? 0U : 1U;
    pair = true;
  }
  last = {address, pc, thread, writes};
}

[[gnu::noinline]] void SiteLog::note_state(const void* pc, std::uintptr_t address,
                                           std::uint64_t old, std::uint64_t value) {
  // Where memory is mapped differs from run to run, but not its place in a page.
  constexpr std::uintptr_t page = 4096;
  const std::uint64_t place = mix(address % page);
  state_ += mix(place + value) - mix(place + old);
  auto state = known_.states[mix(state_ + site_number(pc)) % known_.states.size()];
  novelties_ += state ? 0U : 1U;
  state = true;
}

std::uint64_t SiteLog::end_call(std::uint64_t steps) {
  std::uint64_t hash = magnitude(steps) / 2;
  for (std::size_t i = 0; i < call_.size(); ++i)
    hash += quick_mix(std::exchange(call_[i], 0)) * (2 * i + 1);
  return hash;
}

}  // namespace jostle

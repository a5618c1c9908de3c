#include "engines/fibers/loops/loop_bound.hpp"

#include <algorithm>
#include <map>

#include <utility>
#include "engines/common/this_thread.hpp"

namespace jostle {
namespace {

/// How many of a thread's steps are looked at.
constexpr std::size_t recent_steps = 1024;
/// A call that has taken so many is looked at for loops that may never end. Common locks spin for
/// fewer before they sleep, and so are followed to their end.
constexpr std::size_t steps_before_a_look = 4 * recent_steps;

std::size_t first_recent(const StepLog& log) {
  return log.visits.size() - std::min(log.visits.size(), recent_steps);
}

}  // namespace

std::optional<std::size_t> LoopBound::find(const StepLog& log) {
  if (log.visits.size() % steps_before_a_look == 0) look_for_endless_loops(log);
  if (log.visits.size() <= most_tries_) return std::nullopt;
  const auto site = reinterpret_cast<std::uintptr_t>(log.visits.back().pc);
  const bool is_endless = !hypotheses_.assume(Hypothesis::loop_ends, site) &&
                          hypotheses_.is_refuted(Hypothesis::loop_ends, site);
  const std::optional<std::size_t> from = is_endless ? reads_the_same(log) : repeats_exactly(log);
  const auto holds_fewer = [&](const StepLog::Visit& visit) {
    return visit.locks_held < log.visits.back().locks_held;
  };
  // It must not be stopped with a lock that its loop gives back.
  return from && std::ranges::none_of(std::span(log.visits).subspan(*from), holds_fewer)
             ? from
             : std::nullopt;
}

/// It has come back to this state so often, and has each time read the same on the way.
std::optional<std::size_t> LoopBound::repeats_exactly(const StepLog& log) const {
  const StepLog::Visit& now = log.visits.back();
  const StepLog::Visit* later = &now;
  std::optional<std::size_t> from;
  std::size_t tries = 0;
  for (std::size_t i = log.visits.size() - 1; now.state != 0 && i-- > first_recent(log);) {
    const StepLog::Visit& visit = log.visits[i];
    if (visit.state != now.state) continue;
    from = from.value_or(i);
    tries += later->inputs - visit.inputs == now.inputs - log.visits[*from].inputs ? 1U : 0U;
    if (tries == most_tries_) return from;
    later = &visit;
  }
  return std::nullopt;
}

std::optional<std::size_t> LoopBound::reads_the_same(const StepLog& log) const {
  const StepLog::Visit& now = log.visits.back();
  std::optional<std::size_t> from;
  std::size_t tries = 0;
  for (std::size_t i = log.visits.size() - 1; i-- > first_recent(log);) {
    const StepLog::Visit& visit = log.visits[i];
    if (visit.pc != now.pc || visit.address != now.address) continue;
    from = from.value_or(i);
    if (visit.outcome.value != log.visits[*from].outcome.value) break;
    if (++tries == most_tries_) return from;
  }
  return std::nullopt;
}

/// Those are the places where it has long been reading the same.
void LoopBound::look_for_endless_loops(const StepLog& log) {
  constexpr std::size_t many = 16;
  const OutsideSubject outside;
  const auto recent = std::span(log.visits).subspan(first_recent(log), recent_steps - 1);
  std::map<std::pair<const void*, std::uintptr_t>, std::pair<std::uint64_t, std::size_t>> runs;
  for (const StepLog::Visit& visit : recent) {
    if (!visit.outcome.reads) continue;
    auto& [value, count] = runs[{visit.pc, visit.address}];
    count = std::exchange(value, visit.outcome.value) == visit.outcome.value ? count + 1 : 1;
  }
  for (const auto& [place, run] : runs) {
    if (run.second >= many)
      hypotheses_.refute(Hypothesis::loop_ends, reinterpret_cast<std::uintptr_t>(place.first));
  }
}

}  // namespace jostle

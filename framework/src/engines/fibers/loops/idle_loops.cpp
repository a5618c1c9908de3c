#include "engines/fibers/loops/idle_loops.hpp"

#include <algorithm>

#include <utility>
#include "support/random.hpp"

namespace jostle {
namespace {

using Deed = StepLog::Deed;
using AccessKind = StepLog::Access::Kind;

bool can_be_seen(Deed deed) { return deed == Deed::idle_update || deed == Deed::turn; }

/// The first, or null.
const StepLog::Access* access_to(const StepLog::Access& place, std::span<const StepLog::Access> all,
                                 std::optional<AccessKind> kind = {}) {
  for (const StepLog::Access& each : all) {
    if (each.is_same_place(place) && each.kind == kind.value_or(each.kind)) return &each;
  }
  return nullptr;
}

/// Of a place that is written. Nothing if it is also written in another size.
std::optional<std::uint64_t> last_value(const StepLog::Access& place,
                                        std::span<const StepLog::Access> all) {
  std::optional<std::uint64_t> value;
  for (const StepLog::Access& each : all) {
    if (each.kind != AccessKind::write || each.address >= place.address + place.bytes ||
        place.address >= each.address + each.bytes)
      continue;
    if (!each.is_same_place(place)) return std::nullopt;
    value = each.after;
  }
  return value;
}

}  // namespace

std::uint64_t IdleLoops::key_of(std::uint64_t state, const StepLog::Outcome& outcome) {
  return mix(state + outcome.value * 0x9e3779b97f4a7c15) ^ (outcome.fails_spuriously ? 1 : 0);
}

const IdleLoops::Transition* IdleLoops::transition(const StepLog& log, std::uint64_t state,
                                                   const StepLog::Outcome& outcome) {
  const std::uint64_t key = key_of(state, outcome);
  const Transition& known = transitions_[key % transitions_.size()];
  if (state == 0 || known.key != key || known.next_state == 0) return nullptr;
  found_.next_state = known.next_state;
  found_.count = 0;
  for (Access access : known.accesses()) {
    if (access.is_on_own_stack) access.address = log.stack.absolute(access.address);
    found_.room.at(found_.count++) = access;
  }
  return &found_;
}

void IdleLoops::learn_from(const StepLog& log) {
  if (log.visits.size() < log.idle_from + 2) return;
  const std::size_t before = log.visits.size() - 2;
  const StepLog::Visit& visit = log.visits[before];
  const std::span<const Access> accesses = log.accesses_since(before);
  const std::uint64_t key = key_of(visit.state, visit.outcome);
  Transition& learned = transitions_[key % transitions_.size()];
  if (visit.outcome.deed == Deed::turn || accesses.size() > learned.room.size() ||
      std::ranges::count(accesses, AccessKind::large_read, &Access::kind) > 0)
    return;
  learned.key = key;
  learned.next_state = log.visits.back().state;
  learned.count = accesses.size();
  std::ranges::copy(accesses, learned.room.begin());
  for (Access& access : std::span(learned.room).first(learned.count))
    access.address = access.is_on_own_stack ? log.stack.relative(access.address) : access.address;
}

bool IdleLoops::is_private(const Access& access) {
  return access.is_on_own_stack &&
         hypotheses_.assume(Hypothesis::unshared, Hypotheses::word_of(access.address));
}

/// Without a data race, others see a plain write only by way of a later step.
bool IdleLoops::restores_memory(std::span<const Access> accesses, bool may_be_seen) {
  return std::ranges::all_of(accesses, [&](const Access& access) {
    if (access.kind != AccessKind::write || access.before == access.after || is_private(access))
      return true;
    return !may_be_seen &&
           access_to(access, accesses, AccessKind::write)->before == last_value(access, accesses);
  });
}

/// Whether no other thread can tell that the steps from that visit on were taken.
bool IdleLoops::leaves_no_trace(const StepLog& log, std::size_t from) {
  for (std::size_t i = from; i + 1 < log.visits.size(); ++i) {
    const StepLog::Visit& visit = log.visits[i];
    const std::uintptr_t word = Hypotheses::word_of(visit.address);
    if ((visit.outcome.deed == Deed::unread_store &&
         !hypotheses_.assume(Hypothesis::unread, word)) ||
        (log.visits[i + 1].locks_held > visit.locks_held &&
         !hypotheses_.assume(Hypothesis::untried, word)))
      return false;
  }
  return true;
}

bool IdleLoops::does_the_same(std::span<const Access> shorter, std::span<const Access> taken) {
  const auto is_repeated = [&](const Access& access) {
    if (access.kind == AccessKind::fence) return false;
    if (is_private(access)) return true;
    if (access.kind == AccessKind::write) {
      const std::optional<std::uint64_t> value = last_value(access, shorter);
      return value && value == last_value(access, taken);
    }
    const Access* first = access_to(access, taken);
    return access_to(access, shorter) != &access ||
           (first != nullptr && first->before == access.before);
  };
  return std::ranges::all_of(shorter, is_repeated) &&
         std::ranges::all_of(taken, [&](const Access& access) {
           return access.kind != AccessKind::write || is_private(access) ||
                  last_value(access, shorter);
         });
}

/// Whether the thread would be where it is if that visit had read what its latest step has. So a
/// failed CAS is needless if the load before its loop could have read the same.
bool IdleLoops::has_short_cut(const StepLog& log, std::size_t from) {
  const StepLog::Visit& first = log.visits[from];
  const StepLog::Visit& last = log.visits[log.visits.size() - 2];
  if (first.address != last.address || first.outcome.deed != Deed::read ||
      last.outcome.deed != Deed::read || first.outcome.order > last.outcome.order)
    return false;
  const Transition* shorter = transition(log, first.state, {.value = last.outcome.value});
  return shorter != nullptr && shorter->next_state == log.visits.back().state &&
         does_the_same(shorter->accesses(), log.accesses_since(from));
}

/// What races with a plain access after the last step must race with one before it too.
bool IdleLoops::may_wait_instead(const StepLog& log) {
  if (log.visits.size() < log.idle_from + 2) return false;
  const std::size_t last = log.visits.size() - 2;
  if (log.visits[last].outcome.deed == Deed::turn) return false;
  std::size_t first = 0;
  for (std::size_t i = log.idle_from; i < last; ++i) {
    if (can_be_seen(log.visits[i].outcome.deed)) first = log.visits[i + 1].accesses;
  }
  const auto earlier = std::span(log.accesses).subspan(first, log.visits[last].accesses - first);
  const auto is_covered = [&](const Access& access) {
    if (access.kind == AccessKind::fence || access.kind == AccessKind::large_read)
      return access.kind == AccessKind::fence;
    const auto kind = access.kind == AccessKind::write ? std::optional(access.kind) : std::nullopt;
    return access_to(access, earlier, kind) != nullptr || is_private(access);
  };
  return std::ranges::all_of(log.accesses_since(last), is_covered) &&
         hypotheses_.assume(Hypothesis::unraced_wait,
                            reinterpret_cast<std::uintptr_t>(log.visits[last].pc));
}

std::optional<IdleLoops::Needless> IdleLoops::find(const StepLog& log) {
  const std::size_t here = log.visits.size() - 1;
  const StepLog::Visit& now = log.visits[here];
  if (now.state == dropped_state) return Needless{here, false, may_wait_instead(log)};
  const std::size_t first = std::max(log.idle_from, here - std::min(here, most_steps));
  bool may_be_seen = false;
  bool is_unusual = false;
  for (std::size_t from = here; now.state != 0 && from-- > first;) {
    const StepLog::Visit& visit = log.visits[from];
    // It must not be stopped with a lock that its loop gives back.
    if (visit.locks_held < now.locks_held) break;
    may_be_seen |= can_be_seen(visit.outcome.deed);
    is_unusual |= visit.outcome.fails_spuriously || visit.rare_events != now.rare_events;
    const bool is_cycle =
        visit.state == now.state && restores_memory(log.accesses_since(from), may_be_seen);
    if ((is_cycle || (!may_be_seen && from + 1 < here && has_short_cut(log, from))) &&
        leaves_no_trace(log, from))
      return Needless{from, is_cycle && !is_unusual, may_wait_instead(log)};
  }
  return std::nullopt;
}

bool IdleLoops::is_polling(const StepLog& log, std::size_t from) {
  if (from < log.idle_from || log.visits[from].state != log.visits.back().state ||
      log.visits[from].rare_events != log.visits.back().rare_events)
    return false;
  for (std::size_t i = from; i + 1 < log.visits.size(); ++i) {
    if (log.visits[i].outcome.deed != Deed::read &&
        log.visits[i].locks_held == log.visits[i + 1].locks_held)
      return false;
  }
  return restores_memory(log.accesses_since(from), true);
}

/// False unless memory holds what it read. Only places that the thread has just used are looked at.
bool IdleLoops::append(StepLog& log, const Transition& transition) {
  const std::size_t known = log.accesses.size();
  for (Access access : transition.accesses()) {
    const std::span<const Access> all = log.accesses;
    if (access.kind != AccessKind::fence && access_to(access, all.subspan(known)) == nullptr &&
        !is_private(access)) {
      if (access_to(access, all.first(known)) == nullptr) return false;
      if (std::exchange(access.before, log.in_memory(access)) != log.in_memory(access) &&
          access.kind == AccessKind::read)
        return false;
    }
    log.accesses.push_back(access);
  }
  return true;
}

IdleLoops::Forecast IdleLoops::foresee(StepLog& log, const StepLog::Outcome& outcome) {
  if (outcome.deed == Deed::change || log.visits.size() == log.idle_from) return {true};
  const Transition* known = transition(log, log.visits.back().state, outcome);
  if (known == nullptr) return {};
  const std::size_t accesses = log.accesses.size();
  log.visits.back().outcome = outcome;
  Forecast forecast{append(log, *known)};
  if (forecast.is_known) {
    StepLog::Visit next = log.visits.back();
    next.state = known->next_state;
    next.accesses = static_cast<std::uint32_t>(log.accesses.size());
    log.visits.push_back(next);
    forecast.needless = find(log);
    log.visits.pop_back();
  }
  log.accesses.resize(accesses);
  return forecast;
}

}  // namespace jostle

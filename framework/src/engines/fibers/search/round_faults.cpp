#include "engines/fibers/search/round_faults.hpp"

#include "engines/common/trouble.hpp"
#include "engines/fibers/search/lifetime_findings.hpp"
#include "result/kind.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

std::string words_of(const Access& access) {
  if (access.frees) return "free";
  if (access.is_of_descriptor) return access.writes ? "close" : "use";
  return std::string(access.atomic ? "atomic " : "") + (access.writes ? "write" : "read");
}

bool is_at(const Place& place, std::string_view location) {
  const std::string path = "/" + place.file;
  const std::string suffix = "/" + std::string(location);
  return path.ends_with(suffix) || fmt::format("{}:{}", path, place.line).ends_with(suffix);
}

}  // namespace

std::optional<Finding> RoundFaults::trouble() {
  const auto stuck = [&](const std::string& how) {
    std::optional<Finding> finding =
        stuck_finding(history(), subject_.models(calls_->capacity()), how, budget_for_a_round());
    if (finding && runtime_.outcome() != End::stalled) finding->refutes = deadlock_free;
    return finding;
  };
  if (const auto& misuse = runtime_.misuse()) return misuse_finding(*misuse, history(), symbols_);
  switch (runtime_.outcome()) {
    case End::crashed: return crash_finding(history(), runtime_.cause());
    case End::threw: return exception_finding(history(), runtime_.cause());
    case End::asleep: return stuck("every thread sleeps, and none can wake another");
    case End::repeating:
      return stuck("the threads only spin or sleep, and the whole state repeats");
    case End::stalled: return stuck("no call finished for the whole --patience");
    default: return std::nullopt;
  }
}

std::optional<bool> RoundFaults::has_leaked() {
  if (!runtime_.has_ended_well() || !runtime_.has_destroyed_objects()) return std::nullopt;
  const std::optional<Leak> leak = runtime_.scan_for_leak();
  const std::optional<UnseenUse>& unseen = runtime_.foreign().use_of_memory();
  // Precompiled code may have kept the pointers.
  if (!leak || (leak->blocks > 0 && unseen && unseen->kind == StepKind::unseen))
    return std::nullopt;
  return leak->blocks > 0;
}

std::vector<std::pair<Race, DataRace>> RoundFaults::races() {
  std::vector<std::pair<Race, DataRace>> races;
  if (runtime_.model().races().empty()) return races;
  // If the hooks see no synchronization, it may be where they cannot look, and then all would race.
  const bool is_blind =
      !subject_.scenario().is_litmus && !runtime_.has_started_threads() && runtime_.is_blind();
  for (const Race& race : runtime_.model().races()) {
    if (is_blind && !race.simultaneous) continue;
    const DataRace shown{{words_of(race.earlier), symbols_.nearest_place(race.earlier.pc)},
                         {words_of(race.later), symbols_.nearest_place(race.later.pc)}};
    const auto excuses = [&](const std::string& location) {
      return is_at(shown.first.place, location) || is_at(shown.second.place, location);
    };
    if (std::ranges::none_of(subject_.scenario().benign_races, excuses))
      races.emplace_back(race, shown);
  }
  return races;
}

std::optional<Witness> RoundFaults::weak_memory_fault(CallJudge::Detail detail) {
  if (std::optional<Finding> finding = trouble()) return finding->witness;
  return calls_->causal_violation(detail);
}

std::optional<Kind> RoundFaults::ordinary_fault() {
  // To --weaken, any failure is one of the orders that it tries.
  if (runtime_.has_weak_step() || runtime_.orders() != nullptr) return std::nullopt;
  if (const std::optional<Finding> finding = trouble()) return finding->kind;
  if (!calls_->causal_violation(CallJudge::Detail::verdict)) return std::nullopt;
  return subject_.scenario().promise.empty() ? linearizable : keeps_promise;
}

bool RoundFaults::shows(Kind kind) {
  if (kind == race_free) return !races().empty();
  if (kind == leak_free) return has_leaked().value_or(false);
  if (kind == weak_memory_safe) return weak_memory_fault(CallJudge::Detail::verdict).has_value();
  if (calls_->violates(kind)) return true;
  const std::optional<Finding> finding = kind.is_guarantee() ? std::nullopt : trouble();
  return finding && finding->kind == kind;
}

Finding RoundFaults::describe(const Race& race, const DataRace& shown) {
  Finding finding{race_free, "fibers"};
  finding.history = std::make_shared<History>(history());
  finding.witness =
      last_calls(history(), fmt::format("{}'s {} at {} and {}'s {} at {} {}, "
                                        "and neither happens before the other.",
                                        thread_name(race.earlier.thread), shown.first.access,
                                        shown.first.place.text(), thread_name(race.later.thread),
                                        shown.second.access, shown.second.place.text(),
                                        race.later.is_of_descriptor ? "are of the same descriptor"
                                                                    : "touch the same memory"));
  return finding;
}

Finding RoundFaults::describe(Kind kind, Instant deadline) {
  Finding finding{kind, "fibers"};
  finding.history = std::make_shared<History>(history());
  if (kind.is_guarantee() && !is_about_memory(kind)) {
    calls_->describe(finding, deadline);
  } else if (kind == race_free) {
    const auto [race, shown] = races().at(0);
    return describe(race, shown);
  } else if (kind == weak_memory_safe) {
    finding.witness = weak_memory_fault(CallJudge::Detail::words).value_or(Witness());
  } else if (kind == leak_free) {
    return leak_finding(runtime_.scan_for_leak().value_or(Leak()), history(), symbols_);
  } else if (const std::optional<Finding> found = trouble()) {
    finding.witness = found->witness;
    finding.places = found->places;
    finding.refutes = found->refutes;
  }
  return finding;
}

}  // namespace jostle

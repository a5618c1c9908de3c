#include "engines/fibers/search/fault_finder.hpp"

#include "check/witness/causal.hpp"
#include "check/witness/reduce.hpp"
#include "engines/common/trouble.hpp"
#include "engines/fibers/search/heap_findings.hpp"
#include "result/kind.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

/// The table's limit ends a hard search soon enough, and does so on any machine alike.
Budget budget_for_a_round() { return {.bytes = std::size_t{1} << 20}; }

std::string words_of(const Access& access) {
  if (access.frees) return "free";
  return std::string(access.atomic ? "atomic " : "") + (access.writes ? "write" : "read");
}

bool is_at(const Place& place, std::string_view location) {
  const std::string path = "/" + place.file;
  const std::string suffix = "/" + std::string(location);
  return path.ends_with(suffix) || fmt::format("{}:{}", path, place.line).ends_with(suffix);
}

}  // namespace

void FaultFinder::load_round(const Plan& plan, RunMode mode) {
  is_warm_ = plan.prefix.length() > 0;
  mode_ = mode;
  capacity_ = runtime_.assemble(plan, checker_.history());
}

std::optional<Finding> FaultFinder::trouble() {
  const auto stuck = [&](const std::string& how) {
    return stuck_finding(history(), subject_.models(capacity_), how, budget_for_a_round());
  };
  if (const auto& misuse = runtime_.simulator().heap().misuse())
    return misuse_finding(*misuse, history(), symbols_);
  switch (runtime_.scheduler().outcome()) {
    case End::crashed: return crash_finding(history(), runtime_.simulator().cause());
    case End::threw: return exception_finding(history(), runtime_.simulator().cause());
    case End::asleep: return stuck("every thread sleeps, and none can wake another");
    case End::repeating:
      return stuck("the threads only spin or sleep, and the whole state repeats");
    case End::stalled: return stuck("no call finished for the whole --patience");
    default: return std::nullopt;
  }
}

std::optional<Leak> FaultFinder::scan_for_leak() {
  std::vector<const void*> roots;
  for (const auto& [owner, value] : runtime_.simulator().locals().registry().specific)
    roots.push_back(value);
  return runtime_.simulator().heap().scan_for_leak(roots);
}

std::optional<bool> FaultFinder::has_leaked() {
  if (runtime_.scheduler().outcome() != End::finished || !runtime_.has_destroyed_objects())
    return std::nullopt;
  const std::optional<Leak> leak = scan_for_leak();
  const std::optional<UnseenUse>& unseen = runtime_.simulator().unseen_memory();
  // Precompiled code may have kept the pointers.
  if (!leak || (leak->blocks > 0 && unseen && unseen->kind == StepKind::unseen))
    return std::nullopt;
  return leak->blocks > 0;
}

/// Each marked call shrinks to the instant of its mark.
History FaultFinder::at_marks() {
  History narrowed = history();
  for (Call& call : narrowed.calls) {
    if (is_of_prefix(call)) continue;
    const Time marked =
        runtime_.calls().notes(call.thread, runtime_.calls().record_of(call)).marked;
    if (marked != 0 && !call.pending()) call.invoked = call.returned = marked;
  }
  settle_order(narrowed);
  return narrowed;
}

std::vector<std::pair<Race, DataRace>> FaultFinder::races() {
  std::vector<std::pair<Race, DataRace>> races;
  if (!mode_.weak) return races;
  // If the hooks see no synchronization, it may be where they cannot look, and then all would race.
  const bool is_blind = !subject_.scenario().is_litmus &&
                        !runtime_.simulator().has_started_threads() && runtime_.is_blind();
  for (const Race& race : runtime_.simulator().races()) {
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

/// The clocks assume that a foreign allocator synchronizes, so that its blocks do not race. The
/// graph, which decides what a load may miss, does not. So a call precedes another only by both.
Time FaultFinder::known_by_graph(const Call& call, std::size_t thread) {
  const std::size_t threads = history().threads.size();
  if (!mode_.exact || threads > ExecutionGraph::most_threads || thread == call.thread) return never;
  GraphBuilder& builder = runtime_.simulator().graph();
  const auto spans = builder.calls(threads);
  const std::size_t own = runtime_.calls().record_of(call);
  if (own >= spans[call.thread].size()) return never;
  const ExecutionGraph& graph = builder.graph();
  const std::int16_t known = graph[spans[call.thread][own].first].before.at(thread);
  for (std::size_t i = 0; i < spans[thread].size(); ++i) {
    const ExecutionGraph::Id last = spans[thread][i].last;
    if (last == ExecutionGraph::none || graph[last].number > known)
      return runtime_.calls().records(thread)[i].returned - 1;
  }
  return never;
}

std::optional<Witness> FaultFinder::weak_memory_fault(bool in_words) {
  if (std::optional<Finding> finding = trouble()) return finding->witness;
  if (subject_.scenario().is_program()) return std::nullopt;
  const bool has_promise = !subject_.scenario().promise.empty();
  // Real time keeps happens-before, so what is linearizable needs no more thought.
  if (!checker_.violates(has_promise ? keeps_promise : linearizable, capacity_,
                         budget_for_a_round()))
    return std::nullopt;
  History& calls = checker_.history();
  Causality causality{calls.threads.size(), {}, {}};
  for (Call& call : calls.calls) {
    call.contended = true;
    causality.invocations.push_back(call.invoked);
    if (is_of_prefix(call)) {
      causality.known.insert(causality.known.end(), causality.threads, call.invoked);
      continue;
    }
    const VectorClock& clock =
        runtime_.calls().clock_at_invocation(call.thread, runtime_.calls().record_of(call));
    for (std::size_t thread = 0; thread < causality.threads; ++thread)
      causality.known.push_back(std::min<Time>(clock[thread], known_by_graph(call, thread)));
  }
  const Models models = has_promise ? subject_.models_as(subject_.scenario().promise, capacity_)
                                    : subject_.models(capacity_);
  PartChecker checker(models, calls.texts);
  const std::optional<Excerpt> view =
      causal_violation(calls, causality, checker, budget_for_a_round());
  if (!view || !in_words) return view ? std::optional(Witness()) : std::nullopt;
  Reduced reduced = reduce(view->part(), {0}, checker, budget_for_a_round());
  for (std::uint32_t& index : reduced.excerpt.origin) index = view->origin[index];
  return jostle::describe(Condition::linearizable, reduced, calls, models, budget_for_a_round());
}

bool FaultFinder::shows(Kind kind) {
  if (kind == race_free) return !races().empty();
  if (kind == leak_free) return has_leaked().value_or(false);
  if (kind == weak_memory_safe) return weak_memory_fault(false).has_value();
  if (kind == linearizes_at_marks) {
    if (!runtime_.calls().has_marks()) return false;
    const History narrowed = at_marks();
    return HistoryChecker(narrowed, subject_.models(capacity_))
               .decide(Condition::linearizable, budget_for_a_round())
               .verdict == Verdict::violated;
  }
  for (const Guarantee guarantee : history_guarantees) {
    if (kind == guarantee && !subject_.scenario().is_program())
      return checker_.violates(guarantee, capacity_, budget_for_a_round());
  }
  const std::optional<Finding> finding = trouble();
  return finding && finding->kind == kind;
}

Finding FaultFinder::describe(Kind kind, Instant deadline) {
  Finding finding{kind, "fibers"};
  finding.history = std::make_shared<History>(history());
  const auto* guarantee =
      std::ranges::find_if(history_guarantees, [&](Guarantee each) { return kind == each; });
  if (guarantee != history_guarantees.end()) {
    finding.witness = witness_of(*guarantee, history(), subject_, deadline);
  } else if (kind == linearizes_at_marks) {
    finding.history = std::make_shared<History>(at_marks());
    finding.witness = witness_of(linearizable, *finding.history, subject_, deadline);
    finding.witness.reason = "Each marked call is drawn at its mark. " + finding.witness.reason;
  } else if (kind == race_free) {
    const auto [race, shown] = races().at(0);
    finding.witness =
        last_calls(history(), fmt::format("{}'s {} at {} and {}'s {} at {} touch the same memory, "
                                          "and neither happens before the other.",
                                          thread_name(race.earlier.thread), shown.first.access,
                                          shown.first.place.text(), thread_name(race.later.thread),
                                          shown.second.access, shown.second.place.text()));
  } else if (kind == weak_memory_safe) {
    finding.witness = weak_memory_fault(true).value_or(Witness());
  } else if (kind == leak_free) {
    return leak_finding(scan_for_leak().value_or(Leak()), history(), symbols_);
  } else if (const std::optional<Finding> found = trouble()) {
    finding.witness = found->witness;
    finding.places = found->places;
  }
  return finding;
}

}  // namespace jostle

#include "engines/fibers/verify/execution_collector.hpp"

#include "engines/common/outcome_text.hpp"
#include "engines/common/subject_code.hpp"

namespace jostle {

ExecutionCollector::ExecutionCollector(const Subject& subject, Runtime& runtime,
                                       ReducedSearch& search, const Result& known, Instant start,
                                       SearchResult& output)
    : subject_(subject),
      runtime_(runtime),
      search_(search),
      start_(start),
      output_(output),
      faults_(subject, runtime, known, start),
      has_leaked_(known.finding(leak_free) != nullptr) {}

void ExecutionCollector::load(const Plan& plan) {
  if (!std::exchange(is_loaded_, true)) faults_.load_round(plan);
}

void ExecutionCollector::count(Kind kind, bool fails) {
  Tally& tally = output_.result.tallies[kind];
  ++(fails ? tally.violated : tally.held);
}

bool ExecutionCollector::is_first(Kind kind) {
  return !output_.count_known(kind) && std::ranges::count(fresh_faults_, kind, &Fault::kind) == 0;
}

void ExecutionCollector::judge(const Plan& plan) {
  is_loaded_ = false;
  if (!output_.accept_end(runtime_)) return;
  if (const bool races = judge_races(plan); races || !search_.is_sequential())
    count(race_free, races);
  judge_end(plan);
  give_tokens(plan);
}

void ExecutionCollector::judge_blocked(const Plan& plan) {
  is_loaded_ = false;
  if (judge_races(plan)) count(race_free, true);
  if (runtime_.misuse()) judge_end(plan);
  give_tokens(plan);
}

bool ExecutionCollector::judge_races(const Plan& plan) {
  if (runtime_.model().races().empty()) return false;
  load(plan);
  const auto races = faults_.races();
  for (const auto& [race, shown] : races) output_.result.add(shown);
  if (!races.empty() && is_first(race_free))
    fresh_faults_.push_back({race_free, {}, faults_.describe(race_free, now())});
  has_racing_free_ = !runtime_.misuse() && std::ranges::any_of(races, [](const auto& race) {
    return race.first.later.frees;
  });
  for (const Race& race : races.empty() ? runtime_.model().races() : std::span<const Race>()) {
    for (const Access& access : {race.earlier, race.later}) {
      const auto* site = reinterpret_cast<const void*>(access.pc);
      if (access.atomic || access.frees || access.is_of_descriptor || !is_subject_code(site) ||
          !search_.hypotheses().add_racing_site(site))
        runtime_.graph_builder().note_gap(
            "has a benign race with an atomic, a free or a library, which was not tried in both "
            "orders");
    }
  }
  return !races.empty();
}

void ExecutionCollector::judge_end(const Plan& plan) {
  const End end = runtime_.outcome();
  GraphBuilder& builder = runtime_.graph_builder();
  interleaving_.clear();
  // Only calls that are judged need an interleaving.
  const bool is_sequential =
      !search_.has_failed_spuriously() && ((faults_.calls().guarantees().empty() &&
                                            (search_.is_sequential() || builder.is_in_order())) ||
                                           builder.graph().interleave({}, interleaving_));
  bool fails_weakly = false;
  if (is_sequential) {
    judge_sequential(plan);
  } else {
    if (runtime_.has_ended_well()) judge_finish(plan, false);
    load(plan);
    fails_weakly = faults_.shows(weak_memory_safe);
    if (fails_weakly && is_first(weak_memory_safe))
      fresh_faults_.push_back({weak_memory_safe, {}, faults_.describe(weak_memory_safe, now())});
  }
  if (!search_.is_sequential()) count(weak_memory_safe, fails_weakly);
  if (!runtime_.printed().empty() && (end == End::finished || end == End::exited))
    note_outcome().sequentially_consistent |= is_sequential;
}

void ExecutionCollector::judge_sequential(const Plan& plan) {
  const End end = runtime_.outcome();
  if ((end != End::finished && end != End::exited) || runtime_.misuse()) {
    load(plan);
    if (std::optional<Finding> finding = faults_.trouble()) {
      if (finding->kind == Trouble::hang || finding->kind == Trouble::lost_wakeup)
        finding->refutes = deadlock_free;
      runtime_.graph_builder().graph().interleave({}, interleaving_);
      if (is_first(finding->kind))
        fresh_faults_.push_back({finding->kind, interleaving_, *finding});
      return;
    }
  }
  judge_finish(plan, true);
  if (!faults_.calls().guarantees().empty()) judge_calls(plan);
}

void ExecutionCollector::judge_finish(const Plan& plan, bool is_sequential) {
  if (!subject_.has_progress_trials()) ++output_.result.tallies[deadlock_free].held;
  // Scans are slow, and one leak decides the verdict.
  if (!runtime_.has_destroyed_objects() || has_leaked_) return;
  const std::optional<bool> leaks =
      runtime_.heap().has_freed_all() ? std::optional(false) : faults_.has_leaked();
  if (!leaks) return void(++output_.result.tallies[leak_free].undecided);
  count(leak_free, *leaks);
  has_leaked_ = *leaks;
  if (!*leaks) return;
  load(plan);
  interleaving_.clear();
  if (is_sequential) runtime_.graph_builder().graph().interleave({}, interleaving_);
  fresh_faults_.push_back({leak_free, interleaving_, faults_.describe(leak_free, now())});
}

void ExecutionCollector::judge_calls(const Plan& plan) {
  GraphBuilder& builder = runtime_.graph_builder();
  const std::uint64_t hash =
      runtime_.calls().responses_hash() +
      orders_.load(builder.graph(), interleaving_, builder.calls(plan.threads.size()));
  const auto [entry, is_new] = judged_.try_emplace(hash, 0);
  if (is_new) {
    load(plan);
    entry->second = judge_call_orders();
  }
  for (std::size_t i = 0; i < faults_.calls().guarantees().size(); ++i) {
    const bool fails = (entry->second >> i & 1) != 0;
    count(history_guarantees.at(i), fails);
    if (fails && !is_new) is_first(history_guarantees.at(i));
  }
}

HistoryTally::Violations ExecutionCollector::judge_call_orders() {
  const History as_run = faults_.history();
  History& history = faults_.calls().history();
  HistoryTally::Violations violations = 0;
  orders_.for_each([&] {
    history = as_run;
    for (Call& call : history.calls) {
      const CallOrders::Stamps stamps =
          orders_.stamps(call.thread, runtime_.calls().source_of(call)->number);
      call.invoked = stamps.invoked;
      if (!call.pending()) call.returned = stamps.returned;
    }
    settle_order(history);
    // What is linearizable keeps the other conditions too.
    const bool is_linearizable = !faults_.shows(linearizable);
    for (std::size_t i = 0; i < history_guarantees.size(); ++i) {
      const Guarantee guarantee = history_guarantees.at(i);
      const bool is_open =
          guarantee == keeps_promise ? !subject_.scenario().promise.empty() : !is_linearizable;
      if (!is_open || (violations >> i & 1) != 0 || !faults_.shows(guarantee)) continue;
      violations |= 1U << i;
      if (!is_first(guarantee)) continue;
      Fault& fault =
          fresh_faults_.emplace_back(Fault{guarantee, {}, faults_.describe(guarantee, now())});
      runtime_.graph_builder().graph().interleave(orders_.goals(), fault.interleaving);
    }
  });
  return violations;
}

LitmusOutcome& ExecutionCollector::note_outcome() {
  const std::string text = outcome_text(runtime_.printed());
  LitmusOutcome& outcome = output_.result.outcomes[text];
  if (++outcome.schedules == 1 && output_.result.outcomes.size() <= budget::most_traced_outcomes)
    fresh_outcome_ = text;
  return outcome;
}

/// A use that races with a later free may as well come after it.
void ExecutionCollector::try_free_first(const Plan& plan, ReducedSearch::Execution execution) {
  if (!execution.graph.interleave({&execution.hurried, 1}, interleaving_)) return;
  Schedule schedule = search_.repeat(plan, execution, interleaving_);
  if (!runtime_.misuse() && runtime_.outcome() != End::crashed) return;
  faults_.load_round(plan);
  std::optional<Finding> finding = faults_.trouble();
  if (!finding || !output_.accept_end(runtime_) || !is_first(finding->kind)) return;
  schedule.kind = finding->kind;
  output_.keep(std::move(*finding), schedule, subject_);
}

void ExecutionCollector::give_tokens(const Plan& plan) {
  constexpr int most_tries = 16;
  const Id before_free = runtime_.runner().simulator.steps.exact_model().before_racing_free();
  const bool frees_first = std::exchange(has_racing_free_, false) &&
                           before_free != ExecutionGraph::none &&
                           tries_of_free_first_++ < most_tries;
  if (fresh_faults_.empty() && fresh_outcome_.empty() && !frees_first) return;
  ReducedSearch::Execution execution = search_.latest();
  for (Fault& fault : std::exchange(fresh_faults_, {})) {
    Schedule schedule = search_.repeat(plan, execution, fault.interleaving);
    schedule.kind = fault.kind;
    fault.finding.first_round = runtime_.rounds();
    fault.finding.first_seconds = Seconds(now() - start_).count();

    output_.keep(std::move(fault.finding), schedule, subject_);
  }
  if (!fresh_outcome_.empty())
    output_.trace_outcome(std::exchange(fresh_outcome_, {}), search_.repeat(plan, execution, {}),
                          runtime_, faults_);
  execution.hurried = before_free;
  if (frees_first) try_free_first(plan, std::move(execution));
}

}  // namespace jostle

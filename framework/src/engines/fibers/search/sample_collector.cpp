#include "engines/fibers/search/sample_collector.hpp"

#include "check/decide/waiting.hpp"
#include "engines/common/outcome_text.hpp"
#include "engines/fibers/search/lifetime_findings.hpp"
#include "engines/fibers/search/strategies.hpp"
#include "engines/fibers/trace/narration.hpp"
#include "result/floors.hpp"

namespace jostle {

bool SearchResult::accept_end(const Runtime& runtime) {
  const End end = runtime.outcome();
  // A crash may have damaged any memory, and a stall takes long.
  is_spent = end == End::crashed || end == End::unsupported || end == End::stalled;
  if (end != End::unsupported) return true;
  result.fibers.untestable = "on fibers: the subject " + runtime.cause();
  return false;
}

bool SearchResult::count_known(Kind kind) {
  const auto known = std::ranges::find(result.findings, kind, &Finding::kind);
  if (known != result.findings.end()) ++known->count;
  return known != result.findings.end();
}

void SearchResult::trace_outcome(const std::string& text, const Schedule& schedule,
                                 Runtime& runtime, RoundFaults& faults) {
  Script script(schedule.turns, schedule.choices);
  runtime.run(schedule.plan, script, schedule.mode.with_trace());
  if (outcome_text(runtime.printed()) != text) return;
  faults.load_round(schedule.plan);
  result.outcomes[text].steps = narrate_outcome(runtime, faults.history(), faults.symbols());
}

void SearchResult::keep(Finding finding, const Schedule& schedule, const Subject& subject) {
  finding.engine = "fibers";
  finding.replay = to_token(schedule, subject);

  result.add(std::move(finding));
}

SampleCollector::SampleCollector(const Subject& subject, Runtime& runtime, const Result& known,
                                 Instant start, SearchResult& output)
    : subject_(subject),
      runtime_(runtime),
      known_(known),
      start_(start),
      output_(output),
      faults_(subject, runtime, known, start) {}

void SampleCollector::set_plan(const Plan& plan, RoundMode mode) {
  faults_.calls().begin_plan();
  plan_ = plan;
  mode_ = mode;
}

void SampleCollector::play(Strategy& strategy) {
  const End end = runtime_.run(plan_, strategy, mode_);
  ++rounds_;
  most_steps_ = std::max(most_steps_, runtime_.scheduler().steps());
  if (end == End::dropped) return;
  if (end == End::cut_short) return note_unfinished();
  if (end != End::finished) return judge_trouble();
  if (mode_.follows_cpp()) {
    judge_cpp_round();
  } else {
    ++finished_.held;
    judge_calls();
    check_heap();
  }
  if (!runtime_.printed().empty()) note_outcome();
}

/// The deadline ends a round that is like the others, but also one that would never have ended.
void SampleCollector::note_unfinished() {
  const std::uint64_t steps = runtime_.scheduler().steps();
  if (steps > budget::steps_worth_a_process && steps > runtime_.work() / 2) ++finished_.undecided;
}

void SampleCollector::judge_cpp_round() {
  faults_.load_round(plan_);
  cpp_effort_ += {1, 0, runtime_.calls().all().size()};
  check_weak_memory();
  check_races();
}

void SampleCollector::check_weak_memory() {
  if (!faults_.shows(weak_memory_safe)) return void(++weak_memory_.held);
  const Kind kind = faults_.ordinary_fault().value_or(weak_memory_safe);
  ++(kind == weak_memory_safe ? weak_memory_.violated : weak_memory_.undecided);
  if (kind != weak_memory_safe && kind.is_guarantee()) ++output_.result.tallies[kind].violated;
  keep_shown(kind);
}

void SampleCollector::check_races() {
  for (const auto& [race, shown] : faults_.races()) output_.result.add(shown);
  const bool fails = faults_.shows(race_free);
  ++(fails ? races_.violated : races_.held);
  if (fails) keep_shown(race_free);
}

void SampleCollector::judge_calls() {
  const CallJudge::Counted counted = faults_.calls().count(plan_, rounds_);
  for (std::size_t i = 0; counted.fresh_violations >> i != 0; ++i) {
    // Of two examples, one without a prefix is the simpler.
    const std::size_t size = faults_.history().calls.size() + plan_.prefix.length();
    if ((counted.fresh_violations >> i & 1) == 0 || size >= examples_.at(i).calls) continue;
    examples_.at(i) = {Schedule::of(history_guarantees.at(i), plan_, runtime_), size};
  }
  if (!counted.keeps_marks) return;
  ++(*counted.keeps_marks ? marks_.held : marks_.violated);
  if (!*counted.keeps_marks) keep_shown(linearizes_at_marks);
}

void SampleCollector::keep_shown(Kind kind) {
  if (output_.count_known(kind)) return;
  faults_.load_round(plan_);
  keep(faults_.describe(kind, now()));
}

void SampleCollector::check_heap() {
  HeapWatch& heap = runtime_.heap();
  if (runtime_.misuse()) return keep_shown(kind_of(*runtime_.misuse()));
  if (!runtime_.has_destroyed_objects()) return;
  if (heap.has_freed_all()) return void(++leaks_.held);
  // Scans take at most about a fifth of the time, or half until the verdict has its floor. The
  // rounds in between do not count.
  if (runtime_.work() < next_scan_) return;
  const std::optional<bool> has_leaked = faults_.has_leaked();
  const auto known = known_.tallies.find(leak_free);
  const std::uint64_t held = leaks_.held + (known == known_.tallies.end() ? 0 : known->second.held);
  const bool is_decided = held >= floors::rounds || has_leaked != false;
  next_scan_ = runtime_.work() + (is_decided ? 4 : 1) * heap.cost_of_scan();
  ++(!has_leaked ? leaks_.undecided : *has_leaked ? leaks_.violated : leaks_.held);
  if (has_leaked.value_or(false)) keep_shown(leak_free);
}

void SampleCollector::note_outcome() {
  ByName<LitmusOutcome>& outcomes = output_.result.outcomes;
  const std::string text = outcome_text(runtime_.printed());
  if (outcomes.size() == budget::most_outcomes && !outcomes.contains(text)) return;
  LitmusOutcome& outcome = outcomes[text];
  outcome.sequentially_consistent |= !mode_.follows_cpp();
  const auto known = known_.outcomes.find(text);
  if (++outcome.schedules > 1 || outcomes.size() > budget::most_traced_outcomes ||
      (known != known_.outcomes.end() && !known->second.steps.empty()))
    return;
  to_trace_.emplace_back(text, Schedule::of({}, plan_, runtime_));
}

void SampleCollector::keep(Finding finding) {
  if (output_.count_known(finding.kind)) return;
  finding.first_round = rounds_;
  finding.first_seconds = Seconds(now() - start_).count();
  const Schedule schedule = Schedule::of(finding.kind, plan_, runtime_);
  output_.keep(std::move(finding), schedule, subject_);
}

void SampleCollector::note_trouble(const Plan& plan) {
  set_plan(plan, {});

  judge_trouble();
}

void SampleCollector::judge_trouble() {
  const End end = runtime_.outcome();
  if (!output_.accept_end(runtime_)) return;
  faults_.load_round(plan_);
  ++output_.result.engines[mode_.follows_cpp() ? "c++ model" : "fibers"].rounds;
  if (mode_.follows_cpp()) {
    check_weak_memory();
    if (!faults_.races().empty()) check_races();
    return;
  }
  std::optional<Finding> finding = faults_.trouble();
  if (!finding) return;
  if ((end == End::asleep || end == End::repeating) && !runtime_.misuse()) {
    const Models models = subject_.models(faults_.calls().capacity());
    for (const Call& call : faults_.history().calls) {
      if (!call.pending() || waits_with_reason(call, faults_.history(), models, {})) continue;
      const std::string& method = subject_.scenario().operations[call.method].name;
      ++output_.result.fibers.methods[method].tallies[deadlock_free].violated;
    }
  }
  keep(std::move(*finding));
}

void SampleCollector::finish(Instant deadline) {
  for (const auto& [text, schedule] : to_trace_) {
    if (!output_.is_spent) output_.trace_outcome(text, schedule, runtime_, faults_);
  }
  Result judged;
  judged.tallies[leak_free] = leaks_;
  // Where no adversary plays, each round that ends is a pass.
  if (!subject_.has_progress_trials()) judged.tallies[deadlock_free] = finished_;
  for (const auto& [guarantee, tally] : {std::pair(linearizes_at_marks, marks_),
                                         {weak_memory_safe, weak_memory_},
                                         {race_free, races_}}) {
    if (tally.held + tally.violated + tally.undecided > 0) judged.tallies[guarantee] = tally;
  }
  if (cpp_effort_.rounds > 0) judged.engines["c++ model"] = cpp_effort_;
  judged.calls = cpp_effort_.calls;
  faults_.calls().report(judged, deadline);
  for (Finding& finding : std::exchange(judged.findings, {})) {
    const auto* guarantee =
        std::ranges::find_if(history_guarantees, [&](Kind each) { return each == finding.kind; });
    const Example& example =
        examples_.at(static_cast<std::size_t>(guarantee - history_guarantees.begin()));
    output_.keep(std::move(finding), example.schedule, subject_);
  }
  output_.result.merge(std::move(judged));
}

}  // namespace jostle

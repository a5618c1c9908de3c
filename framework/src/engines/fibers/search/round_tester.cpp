#include "engines/fibers/search/round_tester.hpp"

#include "check/decide/waiting.hpp"
#include "engines/common/outcome_text.hpp"
#include "engines/fibers/search/heap_findings.hpp"
#include "engines/fibers/search/strategies.hpp"
#include "engines/fibers/trace/narration.hpp"

namespace jostle {

bool SearchResult::accept_end(const Runtime& runtime) {
  const End end = runtime.scheduler().outcome();
  // A crash may have damaged any memory, and a stall takes long.
  is_spent = end == End::crashed || end == End::unsupported || end == End::stalled;
  if (end != End::unsupported) return true;
  result.fibers.untestable = "on fibers: the subject " + runtime.simulator().cause();
  return false;
}

bool SearchResult::count_known(Kind kind) {
  const auto known = std::ranges::find(result.findings, kind, &Finding::kind);
  if (known != result.findings.end()) ++known->count;
  return known != result.findings.end();
}

void SearchResult::trace_outcome(const std::string& text, const Schedule& schedule,
                                 Runtime& runtime, FaultFinder& faults) {
  Script script(schedule.turns, schedule.choices);
  runtime.run(schedule.plan, script, schedule.mode.with_trace());
  if (outcome_text(runtime.simulator().printed()) != text) return;
  faults.load_round(schedule.plan, schedule.mode);
  result.outcomes[text].steps =
      narrate_outcome(runtime, faults.history(), schedule.mode.weak, faults.symbols());
}

void SearchResult::keep(Finding finding, const Schedule& schedule, const Subject& subject,
                        bool is_doubtful) {
  finding.engine = "fibers";
  finding.replay = to_token(schedule, subject);
  if (is_doubtful) doubtful.insert(finding.kind);
  result.add(std::move(finding));
}

RoundTester::RoundTester(const Subject& subject, Runtime& runtime, const Result& known,
                         Instant start, SearchResult& output)
    : subject_(subject),
      runtime_(runtime),
      known_(known),
      start_(start),
      output_(output),
      faults_(subject, runtime, start) {
  faults_.checker().skip_models(known.queue_models.refuted);
  // An order is of the plan's calls, and is legal whichever of them overlap.
  remembers_orders_ = subject.scenario().objects == 1 && subject.scenario().promise.empty() &&
                      !subject.model().relaxation.spurious_empty &&
                      std::ranges::none_of(subject.methods(), &MethodInfo::bulk);
  if (remembers_orders_) faults_.checker().keep_orders();
}

void RoundTester::set_plan(const Plan& plan, RunMode mode) {
  ++plans_;
  plan_ = plan;
  mode_ = mode;
}

void RoundTester::play(Strategy& strategy) {
  is_doubtful_ = runtime_.may_be_damaged() ||
                 (subject_.scenario().is_program() && rounds_ > 0 && !runtime_.keeps_warm_starts());
  const End end = runtime_.run(plan_, strategy, mode_);
  ++rounds_;
  if (end == End::cut_short) return;
  if (end != End::finished) return judge_trouble();
  if (mode_.weak) {
    judge_weak_round();
  } else {
    ++finished_.held;
    if (subject_.scenario().is_program()) {
      of_program_ += {1, 0, 1};
    } else {
      judge_history();
    }
    check_heap();
  }
  if (!runtime_.simulator().printed().empty()) note_outcome();
}

void RoundTester::judge_weak_round() {
  faults_.load_round(plan_, mode_);
  output_.result.engines["c++ model"] += {1, 0, runtime_.calls().coverage().calls};
  output_.result.calls += runtime_.calls().coverage().calls;
  check(weak_memory_safe);
  for (const auto& [race, shown] : faults_.races()) output_.result.add(shown);
  check(race_free);
}

void RoundTester::judge_history() {
  RoundChecker& checker = faults_.checker();
  const CallLog& calls = runtime_.calls();
  constexpr RoundChecker::Violations all_conditions_held = 0b111;
  const RoundChecker::Judgement passed{.held = all_conditions_held, .coverage = calls.coverage()};
  const bool has_orders = remembers_orders_ && plan_.prefix.length() == 0;
  const bool an_order_will_do = has_orders && !calls.has_marks();
  if (an_order_will_do && orders_.explains(calls, plans_)) return checker.count(passed);
  const std::uint64_t hash = mix(calls.history_hash() + plans_);
  Remembered& remembered = remembered_[hash % remembered_.size()];
  if (remembered.hash == hash) return checker.count(remembered.judgement);
  faults_.load_round(plan_, mode_);
  if (an_order_will_do && checker.is_legal(calls.likely_order(), plan_.capacity)) {
    orders_.remember(calls, plans_, faults_.history(), calls.likely_order());
    return checker.count(passed);
  }
  // Sequential consistency depends on the responses alone.
  const std::uint64_t responses = mix(calls.responses_hash() + plans_);
  Remembered& alike = by_responses_[responses % by_responses_.size()];
  RoundChecker::Known known{.coverage = remembers_orders_ ? &calls.coverage() : nullptr};
  if (alike.hash == responses && !subject_.model().relaxation.spurious_empty)
    known.in_program_order = alike.judgement.verdict(sequentially_consistent);
  // Without a deadline no clock is read. The table's limit ends a hard search soon enough.
  remembered = {hash,
                checker.judge(faults_.capacity(), rounds_, {.bytes = std::size_t{1} << 20}, known)};
  alike = {responses, remembered.judgement};
  if (has_orders && (remembered.judgement.held & 1) != 0)
    orders_.remember(calls, plans_, faults_.history(), checker.legal_order());
  for (std::size_t i = 0; remembered.judgement.violated >> i != 0; ++i) {
    // Of two examples, one without a prefix is the simpler.
    const std::size_t size = faults_.history().calls.size() + plan_.prefix.length();
    if ((remembered.judgement.violated >> i & 1) == 0 || size >= examples_.at(i).calls) continue;
    examples_.at(i) = {Schedule::of(history_guarantees.at(i), plan_, mode_, runtime_.scheduler()),
                       size, is_doubtful_};
  }
  // Where no order at all is legal, the marks are not to blame.
  if (calls.has_marks() && (remembered.judgement.held & 1) != 0) check(linearizes_at_marks);
}

void RoundTester::check(Guarantee guarantee) {
  const bool fails = faults_.shows(guarantee);
  Tally& tally = output_.result.tallies[guarantee];
  ++(fails ? tally.violated : tally.held);
  if (!fails) return;
  keep(output_.result.finding(guarantee) == nullptr ? faults_.describe(guarantee, now())
                                                    : Finding{guarantee, ""});
}

void RoundTester::check_heap() {
  HeapWatch& heap = runtime_.simulator().heap();
  const auto keep_as = [&](Kind kind) {
    const bool is_new = output_.result.finding(kind) == nullptr;
    if (is_new) faults_.load_round(plan_, mode_);
    keep(is_new ? faults_.describe(kind, now()) : Finding{kind, ""});
  };
  if (heap.misuse()) return keep_as(kind_of(*heap.misuse()));
  if (!runtime_.has_destroyed_objects()) return;
  if (heap.has_freed_all()) return void(++leaks_.held);
  // Scans take at most about a fifth of the time. The rounds in between do not count.
  if (runtime_.work() < next_scan_) return;
  const std::optional<bool> has_leaked = faults_.has_leaked();
  next_scan_ = runtime_.work() + 4 * heap.scanner().cost();
  ++(!has_leaked ? leaks_.undecided : *has_leaked ? leaks_.violated : leaks_.held);
  if (has_leaked.value_or(false)) keep_as(leak_free);
}

void RoundTester::note_outcome() {
  constexpr std::size_t most_outcomes = 1000;
  constexpr std::size_t most_traced = 16;
  ByName<LitmusOutcome>& outcomes = output_.result.outcomes;
  const std::string text = outcome_text(runtime_.simulator().printed());
  if (outcomes.size() == most_outcomes && !outcomes.contains(text)) return;
  LitmusOutcome& outcome = outcomes[text];
  outcome.sequentially_consistent |= !mode_.weak;
  const auto known = known_.outcomes.find(text);
  if (++outcome.schedules > 1 || outcomes.size() > most_traced ||
      (known != known_.outcomes.end() && !known->second.steps.empty()))
    return;
  to_trace_.emplace_back(text, Schedule::of({}, plan_, mode_, runtime_.scheduler()));
}

void RoundTester::keep(Finding finding) {
  if (output_.count_known(finding.kind)) return;
  finding.first_round = rounds_;
  finding.first_seconds = Seconds(now() - start_).count();
  const Schedule schedule = Schedule::of(finding.kind, plan_, mode_, runtime_.scheduler());
  output_.keep(std::move(finding), schedule, subject_, is_doubtful_);
}

void RoundTester::note_trouble(const Plan& plan, bool is_doubtful) {
  set_plan(plan, {});
  is_doubtful_ = is_doubtful;
  judge_trouble();
}

void RoundTester::judge_trouble() {
  const End end = runtime_.scheduler().outcome();
  if (!output_.accept_end(runtime_)) return;
  faults_.load_round(plan_, mode_);
  ++output_.result.engines[mode_.weak ? "c++ model" : "fibers"].rounds;
  if (mode_.weak) {
    check(weak_memory_safe);
    for (const auto& [race, shown] : faults_.races()) output_.result.add(shown);
    if (!faults_.races().empty()) check(race_free);
    return;
  }
  std::optional<Finding> finding = faults_.trouble();
  if (!finding) return;
  if ((end == End::asleep || end == End::repeating) && !runtime_.simulator().heap().misuse()) {
    finding->refutes = deadlock_free;
    const Models models = subject_.models(faults_.capacity());
    for (const Call& call : faults_.history().calls) {
      if (!call.pending() || waits_with_reason(call, faults_.history(), models, {})) continue;
      const std::string& method = subject_.scenario().operations[call.method].name;
      ++output_.result.fibers.methods[method].tallies[deadlock_free].violated;
    }
  }
  keep(std::move(*finding));
}

void RoundTester::finish(Instant deadline) {
  for (const auto& [text, schedule] : to_trace_) {
    if (!output_.is_spent) output_.trace_outcome(text, schedule, runtime_, faults_);
  }
  Result judged;
  judged.tallies[leak_free] = leaks_;
  // Where no adversary plays, each round that ends is a pass.
  if (!subject_.has_progress_trials()) judged.tallies[deadlock_free] = finished_;
  judged.engines["fibers"] = of_program_;
  judged.calls = of_program_.calls;
  if (!subject_.scenario().is_program()) faults_.checker().report("fibers", judged, deadline);
  for (Finding& finding : std::exchange(judged.findings, {})) {
    const auto* guarantee =
        std::ranges::find_if(history_guarantees, [&](Kind each) { return each == finding.kind; });
    const Example& example =
        examples_.at(static_cast<std::size_t>(guarantee - history_guarantees.begin()));
    output_.keep(std::move(finding), example.schedule, subject_, example.is_doubtful);
  }
  output_.result.merge(std::move(judged));
}

}  // namespace jostle

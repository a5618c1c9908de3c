#include "engines/fibers/search/explorer.hpp"

#include "check/decide/waiting.hpp"
#include "engines/fibers/search/heap_findings.hpp"
#include "result/kind.hpp"

namespace jostle {
namespace {

/// The same calls by the same threads. Schedules can stand in for its barriers.
Plan plan_of(const History& history) {
  Plan plan{std::vector<std::vector<Action>>(history.threads.size()),
            Subject::capacity_of(history)};
  const auto argument = [](Value value) { return static_cast<std::uint32_t>(value.bits()); };
  for (const Call& call : history.calls) {
    plan.threads[call.thread].push_back({argument(call.arguments[0]), argument(call.arguments[1]),
                                         call.method, static_cast<std::uint16_t>(call.object)});
  }
  return plan;
}

}  // namespace

void SearchResult::keep(Finding finding, const Schedule& schedule, const Subject& subject,
                        bool after_abandonment) {
  finding.engine = "fibers";
  finding.replay = to_token(schedule, subject);
  if (after_abandonment) doubtful.insert(finding.kind);
  result.add(std::move(finding));
}

Explorer::Explorer(const Subject& subject, Runtime& runtime, const SearchOptions& options,
                   const Result& known, Random random, Instant start, SearchResult& output)
    : subject_(subject),
      runtime_(runtime),
      options_(options),
      random_(random),
      start_(start),
      output_(output),
      faults_(subject, runtime, start),
      planner_(subject) {
  faults_.checker().skip_models(known.queue_models.refuted);
  constexpr std::size_t longest_lead = 200;
  // What follows needs each call of a history to be one of the plan's.
  if (std::ranges::any_of(subject.methods(), &MethodInfo::bulk)) return;
  remembers_orders_ = subject.scenario().objects == 1 && subject.scenario().promise.empty();
  if (remembers_orders_) faults_.checker().keep_orders();
  for (const Finding& finding : known.findings) {
    const bool is_short = finding.history && !finding.history->calls.empty() &&
                          finding.history->calls.size() <= longest_lead;
    if (is_short && finding.replay.empty() && !is_progress(finding.kind))
      leads_.push_back(plan_of(*finding.history));
  }
}

void Explorer::choose_plan(bool weak, bool tiny) {
  ++plans_;
  // Where synchronization may be hidden, only accesses that meet at one instant surely race.
  const bool needs_fine =
      runtime_.is_blind() || (weak && random_.one_in(2) &&
                              std::ranges::any_of(runtime_.simulator().unseen_uses(),
                                                  [](const auto& use) { return use.has_value(); }));
  mode_ = {options_.fine && (needs_fine || (!weak && random_.one_in(6))), weak, random_.one_in(2)};
  renews_threads_ = random_.one_in(24);
  if (!leads_.empty() && !tiny && !weak && random_.one_in(3)) {
    plan_ = random_.pick(leads_);
    return;
  }
  Shape shape{random_.between(options_.fewest_threads, options_.most_threads), options_.calls,
              options_.framed};
  // Most faults need few calls, but some need the object to have grown or wrapped around.
  if (shape.calls == 0)
    shape.calls = tiny ? random_.between(1, 2)
                       : random_.between(1, random_.pick(std::array{3U, 4U, 6U, 12U}));
  planner_.plan(shape, Random(random_.next()), plan_);
}

void Explorer::explore(bool weak, Allowance allowance) {
  constexpr std::uint64_t most_rounds_of_a_cover = 4000;
  const StrategyKind strategy = options_.strategy;
  const std::uint64_t began = rounds_;
  for (std::uint64_t covering = 0;
       (rounds_ == began || !allowance.is_spent()) && !output_.should_end(runtime_);) {
    const std::uint64_t at = rounds_;
    const bool covers = strategy == StrategyKind::exhaustive ||
                        (strategy == StrategyKind::mixed && covering < (at - began) / 8);
    choose_plan(weak, covers);
    if (covers) {
      cover_plan(allowance, strategy == StrategyKind::mixed ? most_rounds_of_a_cover : UINT64_MAX);
      covering += rounds_ - at;
      continue;
    }
    // The longer a plan, the smaller the part of its schedules that any number of tries would see.
    // A search that may be cut short at any time starts with few for each, to see many plans.
    const std::uint64_t schedules =
        std::clamp<std::uint64_t>(rounds_ / 64, 8, plan_.round().calls <= 12 ? 512 : 96);
    for (unsigned i = 0; i < schedules && !output_.is_spent; ++i) {
      const Random own(random_.next());
      if (strategy == StrategyKind::random || (strategy == StrategyKind::mixed && i % 2 == 0)) {
        walk_.start(own);
        play(walk_);
      } else {
        pct_.start(own, plan_.threads.size());
        play(pct_);
      }
      const bool was_quick = runtime_.scheduler().outcome() == End::finished &&
                             runtime_.scheduler().steps() < 500 && i % 32 != 31;
      if (was_quick ? allowance.is_counted_out() : allowance.is_spent()) break;
    }
  }
}

void Explorer::cover_plan(Allowance allowance, std::uint64_t most_rounds) {
  Exhaustive all(static_cast<std::uint32_t>(options_.preemptions));
  bool more = true;
  do {
    play(all);
    more = all.advance(runtime_.scheduler());
  } while (more && !output_.is_spent && --most_rounds > 0 && !allowance.is_spent());
  if (mode_.weak) return;
  Exhaustion& exhaustion = output_.result.fibers.exhaustion;
  exhaustion.preemptions = options_.preemptions;
  ++(more || !all.is_complete() ? exhaustion.unfinished_plans : exhaustion.covered_plans);
}

void Explorer::play(Strategy& strategy) {
  if (renews_threads_) runtime_.renew_threads();
  was_clean_ = runtime_.abandoned_rounds() == 0;
  const End end = runtime_.run(plan_, strategy, mode_);
  ++rounds_;
  if (end == End::cut_short) return;
  if (end != End::finished) return note_trouble(plan_, mode_);
  if (!mode_.weak) {
    judge_round();
    return check_heap();
  }
  faults_.load_round(plan_, mode_);
  output_.result.engines["c++ model"] += {1, 0, faults_.history().calls.size()};
  output_.result.calls += faults_.history().calls.size();
  check(weak_memory_safe);
  for (const auto& [race, shown] : faults_.races()) output_.result.add(shown);
  check(race_free);
}

void Explorer::judge_round() {
  RoundChecker& checker = faults_.checker();
  constexpr RoundChecker::Violations all_conditions_held = 0b111;
  const RoundChecker::Judgement passed{.held = all_conditions_held,
                                       .coverage = runtime_.calls().coverage()};
  const bool an_order_will_do = remembers_orders_ && !runtime_.calls().has_marks();
  if (an_order_will_do && orders_.explains(runtime_.calls(), plans_)) return checker.count(passed);
  const std::uint64_t hash = mix(runtime_.calls().history_hash() + plans_);
  Remembered& remembered = remembered_[hash % remembered_.size()];
  if (remembered.hash == hash) return checker.count(remembered.judgement);
  faults_.load_round(plan_, mode_);
  if (an_order_will_do && checker.is_legal(runtime_.calls().likely_order(), plan_.capacity)) {
    orders_.remember(runtime_.calls(), plans_, faults_.history(), runtime_.calls().likely_order());
    return checker.count(passed);
  }
  // Sequential consistency depends on the responses alone.
  const std::uint64_t responses = mix(runtime_.calls().responses_hash() + plans_);
  Remembered& alike = by_responses_[responses % by_responses_.size()];
  RoundChecker::Known known{.coverage = remembers_orders_ ? &runtime_.calls().coverage() : nullptr};
  if (alike.hash == responses)
    known.in_program_order = alike.judgement.verdict(sequentially_consistent);
  // Without a deadline no clock is read. The table's limit ends a hard search soon enough.
  remembered = {hash,
                checker.judge(plan_.capacity, rounds_, {.bytes = std::size_t{1} << 20}, known)};
  alike = {responses, remembered.judgement};
  if (remembers_orders_ && (remembered.judgement.held & 1) != 0)
    orders_.remember(runtime_.calls(), plans_, faults_.history(), checker.legal_order());
  for (std::size_t i = 0; remembered.judgement.violated >> i != 0; ++i) {
    const std::size_t calls = faults_.history().calls.size();
    if ((remembered.judgement.violated >> i & 1) == 0 || calls >= examples_.at(i).calls) continue;
    examples_.at(i) = {Schedule::of(history_guarantees.at(i), plan_, mode_, runtime_.scheduler()),
                       calls, !was_clean_};
  }
  // Where no order at all is legal, the marks are not to blame.
  if (runtime_.calls().has_marks() && (remembered.judgement.held & 1) != 0)
    check(linearizes_at_marks);
}

void Explorer::check(Guarantee guarantee) {
  const Kind key = guarantee;
  const bool fails = faults_.shows(key);
  Tally& tally = output_.result.tallies[key];
  ++(fails ? tally.violated : tally.held);
  if (fails)
    keep(output_.result.finding(key) == nullptr ? faults_.describe(key, now()) : Finding{key, ""});
}

void Explorer::check_heap() {
  HeapWatch& heap = runtime_.simulator().heap();
  const auto keep_as = [&](Kind kind) {
    const bool is_new = output_.result.finding(kind) == nullptr;
    if (is_new) faults_.load_round(plan_, mode_);
    keep(is_new ? faults_.describe(kind, now()) : Finding{kind, ""});
  };
  if (heap.misuse()) return keep_as(kind_of(*heap.misuse()));
  if (heap.has_freed_all()) return void(++leaks_.held);
  // Scans take at most about a fifth of the time. The rounds in between do not count.
  if (runtime_.work() < next_scan_) return;
  const std::optional<bool> has_leaked = faults_.has_leaked();
  next_scan_ = runtime_.work() + 4 * heap.scanner().cost();
  ++(!has_leaked ? leaks_.undecided : *has_leaked ? leaks_.violated : leaks_.held);
  if (has_leaked.value_or(false)) keep_as(leak_free);
}

void Explorer::keep(Finding finding) {
  if (const auto known = std::ranges::find(output_.result.findings, finding.kind, &Finding::kind);
      known != output_.result.findings.end()) {
    ++known->count;
    return;
  }
  finding.first_round = rounds_;
  finding.first_seconds = Seconds(now() - start_).count();
  const Schedule schedule = Schedule::of(finding.kind, plan_, mode_, runtime_.scheduler());
  output_.keep(std::move(finding), schedule, subject_, !was_clean_);
}

void Explorer::note_trouble(const Plan& plan, RunMode mode) {
  plan_ = plan;
  mode_ = mode;
  was_clean_ = runtime_.abandoned_rounds() == 1;
  const End end = runtime_.scheduler().outcome();
  output_.is_spent = end == End::crashed || end == End::unsupported || end == End::stalled;
  if (end == End::unsupported)
    return void(output_.result.fibers.untestable =
                    "on fibers: the subject " + runtime_.simulator().cause());
  faults_.load_round(plan_, mode_);
  ++output_.result.engines[mode.weak ? "c++ model" : "fibers"].rounds;
  if (mode.weak) return check(weak_memory_safe);
  std::optional<Finding> finding = faults_.trouble();
  if (!finding) return;
  if ((end == End::asleep || end == End::repeating) && !runtime_.simulator().heap().misuse())
    finding->refutes = deadlock_free;
  for (const Call& call : faults_.history().calls) {
    const bool is_stuck =
        call.pending() && finding->refutes && is_progress(*finding->refutes) &&
        !waits_with_reason(call, faults_.history(), subject_.models(plan.capacity), {});
    if (is_stuck)
      ++output_.result.fibers.methods[subject_.scenario().operations[call.method].name]
            .tallies[*finding->refutes]
            .violated;
  }
  keep(std::move(*finding));
}

void Explorer::finish(Instant deadline) {
  Result judged;
  judged.tallies[leak_free] = leaks_;
  faults_.checker().report("fibers", judged, deadline);
  for (Finding& finding : std::exchange(judged.findings, {})) {
    const auto* guarantee =
        std::ranges::find_if(history_guarantees, [&](Kind each) { return each == finding.kind; });
    const Example& example =
        examples_.at(static_cast<std::size_t>(guarantee - history_guarantees.begin()));
    output_.keep(std::move(finding), example.schedule, subject_, example.after_abandonment);
  }
  output_.result.merge(std::move(judged));
}

}  // namespace jostle

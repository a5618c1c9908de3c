#include "engines/common/history_tally.hpp"

#include <utility>

#include "result/kind.hpp"

namespace jostle {
namespace {

Condition condition_of(Guarantee guarantee) {
  return guarantee == keeps_promise ? Condition::linearizable : static_cast<Condition>(guarantee);
}

Models models_for(Guarantee guarantee, const Subject& subject, std::size_t capacity) {
  return guarantee == keeps_promise ? subject.models_as(subject.scenario().promise, capacity)
                                    : subject.models(capacity);
}

}  // namespace

HistoryChecker& HistoryTally::analyzer_for(std::size_t capacity, Guarantee guarantee) {
  const bool as_promised = guarantee == keeps_promise;
  auto found = analyzers_.find({capacity, as_promised});
  if (found == analyzers_.end()) {
    found = analyzers_
                .try_emplace({capacity, as_promised}, history_,
                             models_for(guarantee, subject_, capacity))
                .first;
  }
  if (subject_.model().relaxation.spurious_empty) mark_contention(history_);
  found->second.refresh();
  return found->second;
}

bool HistoryTally::violates(Guarantee guarantee, std::size_t capacity, const Budget& budget) {
  if (guarantee == keeps_promise) mark_contention(history_);
  return analyzer_for(capacity, guarantee).decide(condition_of(guarantee), budget).verdict ==
         Verdict::violated;
}

HistoryTally::Judgement HistoryTally::judge(std::size_t capacity, std::uint64_t round,
                                            const Budget& budget, const Known& known) {
  HistoryChecker& analyzer = analyzer_for(capacity, linearizable);
  Judgement judgement{.coverage =
                          known.coverage != nullptr ? *known.coverage : analyzer.coverage()};
  const auto note = [&](std::size_t i, Verdict verdict) {
    if ((known.skipped >> i & 1) != 0) return;
    *std::array{&judgement.held, &judgement.violated,
                &judgement.undecided}[static_cast<std::size_t>(verdict)] |= 1U << i;
    if (verdict == Verdict::violated) keep_violation(records_.at(i), round);
  };
  const auto share = [&](double part) {
    return Budget{part_way(budget.deadline, part), budget.bytes, budget.workers};
  };
  static const Decision implied{Verdict::violated, "a weaker condition"};
  const Decision& strict =
      known.in_program_order == Verdict::violated || known.in_busy_periods == Verdict::violated
          ? implied
          : analyzer.decide(Condition::linearizable, share(0.6), keeps_orders_);
  legal_order_ = strict.order;
  const bool all_hold = strict.verdict == Verdict::holds && !strict.by_slack;
  const bool tries_weaker = strict.verdict == Verdict::violated && history_.timed &&
                            subject_.model().family == Family::queue;
  const bool has_promise = !subject_.scenario().promise.empty();
  note(0, strict.verdict);
  if (!all_hold && (tries_weaker || has_promise)) mark_contention(history_);
  if (has_promise) {
    // A promise may be about another order altogether, as a stack's is to a queue's.
    if (all_hold) mark_contention(history_);
    note(3, analyzer_for(capacity, keeps_promise)
                .decide(Condition::linearizable, {part_way(budget.deadline, 0.5), budget.bytes})
                .verdict);
  }
  // Sequential consistency may use up the budget, so it is the last of the conditions.
  for (const std::size_t i : {2U, 1U}) {
    if ((known.skipped >> i & 1) != 0) continue;
    Verdict verdict = all_hold ? Verdict::holds
                      : i == 1 ? known.in_program_order
                               : known.in_busy_periods;
    if (verdict == Verdict::unknown)
      verdict = analyzer.decide(call_conditions.at(i), share(0.8)).verdict;
    note(i, verdict);
    if (i == 1 && history_.objects.size() > 1) judge_objects_alone(analyzer, verdict, budget);
  }
  if (tries_weaker)
    weaker_models_.refute_by(history_, capacity, {budget.deadline, budget.bytes},
                             known.likely_order);
  count(judgement);
  return judgement;
}

void HistoryTally::judge_objects_alone(HistoryChecker& analyzer, Verdict together,
                                       const Budget& budget) {
  for (std::uint32_t object = 0; object < history_.objects.size(); ++object) {
    merge_verdict(
        alone_, history_.objects[object],
        together == Verdict::holds ? together : analyzer.decide_alone(object, budget).verdict);
  }
}

void HistoryTally::keep_violation(GuaranteeRecord& record, std::uint64_t round) {
  if (!record.shortest) {
    record.first_round = round;
    record.first_seconds = Seconds(now() - start_).count();
  } else if (record.shortest->calls.size() <= history_.calls.size()) {
    return;
  }
  record.shortest = std::make_shared<History>(history_);
}

HistoryTally::Violations HistoryTally::violations() const {
  Violations found = 0;
  for (std::size_t i = 0; i < records_.size(); ++i) found |= records_.at(i).shortest ? 1U << i : 0;
  return found;
}

bool HistoryTally::stand_with_skew(Time skew) {
  for (std::size_t i = 0; i < records_.size(); ++i) {
    if (!records_.at(i).shortest || records_.at(i).shortest->skew >= skew) continue;
    HistoryTally checker(subject_, start_);
    checker.history_ = *records_.at(i).shortest;
    checker.history_.skew = skew;
    if (!checker.violates(history_guarantees.at(i), Subject::capacity_of(checker.history_),
                          {after(Seconds(0.1))}))
      return false;
  }
  return true;
}

void HistoryTally::withdraw_timed_verdicts() {
  for (std::size_t i = 0; i < records_.size(); ++i) {
    if (history_guarantees.at(i) == sequentially_consistent) continue;
    const Tally tally = records_.at(i).tally;
    records_.at(i) = {.tally = {0, 0, tally.held + tally.violated + tally.undecided}};
  }
  weaker_models_.forget_refuted();
}

void HistoryTally::absorb(HistoryTally& other) {
  effort_ += std::exchange(other.effort_, {});
  weaker_models_.mark_refuted(other.weaker_models_.refuted());
  for (const auto& [object, verdict] : other.alone_) merge_verdict(alone_, object, verdict);
  for (std::size_t i = 0; i < records_.size(); ++i) {
    GuaranteeRecord& mine = records_.at(i);
    const GuaranteeRecord theirs = std::exchange(other.records_.at(i), {});
    mine.tally += theirs.tally;
    if (!theirs.shortest) continue;
    if (!mine.shortest || theirs.first_round < mine.first_round) {
      mine.first_round = theirs.first_round;
      mine.first_seconds = theirs.first_seconds;
    }
    if (!mine.shortest || theirs.shortest->calls.size() < mine.shortest->calls.size())
      mine.shortest = theirs.shortest;
  }
}

void HistoryTally::add_tallies(const std::string& engine, Result& result) const {
  result.engines[engine] += effort_;
  result.calls += effort_.calls;
  for (std::size_t i = 0; i < records_.size(); ++i) {
    const Guarantee guarantee = history_guarantees.at(i);
    if (guarantee != keeps_promise || !subject_.scenario().promise.empty())
      result.tallies[guarantee] += records_.at(i).tally;
  }
}

void HistoryTally::report(const std::string& engine, Result& result, Instant deadline) {
  Result own;
  add_tallies(engine, own);
  own.verdicts.objects = alone_;
  own.queue_models.refuted = weaker_models_.refuted();
  for (std::size_t i = 0; i < records_.size(); ++i) {
    const GuaranteeRecord& record = records_.at(i);
    const Guarantee guarantee = history_guarantees.at(i);
    const Kind key = guarantee;
    if (!record.shortest) continue;
    Finding finding{key, engine, record.tally.violated, record.first_round, record.first_seconds};
    finding.witness = witness_of(guarantee, *record.shortest, subject_, part_way(deadline, 0.4));
    finding.history = record.shortest;
    own.add(std::move(finding));
  }
  result.merge(std::move(own));
}

Witness witness_of(Guarantee guarantee, History history, const Subject& subject, Instant deadline) {
  mark_contention(history);
  HistoryChecker analyzer(history, models_for(guarantee, subject, Subject::capacity_of(history)));
  const Condition condition = condition_of(guarantee);
  if (condition != Condition::linearizable)
    analyzer.decide(Condition::linearizable,
                    {std::max(part_way(deadline, 0.25), after(Seconds(0.005)))});
  // It was decided within a budget before, so deciding it again needs no deadline.
  analyzer.decide(condition, {});
  return analyzer.witness(condition, {std::max(deadline, after(Seconds(0.005)))});
}

}  // namespace jostle

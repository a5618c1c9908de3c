#include "engines/fibers/subjects/history_judge.hpp"

#include <numeric>

#include "check/witness/causal.hpp"
#include "check/witness/reduce.hpp"

namespace jostle {
namespace {

/// Linearizability, and the two that follow from it.
constexpr HistoryTally::Violations conditions_held = 0b111;

}  // namespace

HistoryJudge::HistoryJudge(const Subject& subject, const Steps& steps, const PrefixState& prefix,
                           const Result& known, Instant start)
    : subject_(subject),
      steps_(steps),
      calls_(steps.calls),
      prefix_(prefix),
      assembler_(subject),
      tally_(subject, start),
      goes_by_orders_(subject.scenario().objects == 1 && subject.scenario().promise.empty() &&
                      !subject.model().relaxation.spurious_empty &&
                      std::ranges::none_of(subject.methods(), &MethodInfo::bulk)) {
  tally_.skip_models(known.queue_models.refuted);
  if (goes_by_orders_) tally_.keep_orders();
}

std::span<const Guarantee> HistoryJudge::guarantees() const {
  return std::span(history_guarantees)
      .first(history_guarantees.size() - (subject_.scenario().promise.empty() ? 1 : 0));
}

void HistoryJudge::load(const Plan& plan) {
  calls_.assemble(assembler_, plan, history());
  capacity_ = plan.capacity;
  if (plan.prefix.length() == 0) return;
  const std::size_t left_out = prefix_.stand_in_for_prefix(history());
  if (plan.capacity == 0 || left_out == 0) return;
  capacity_ -= left_out;
  // A history's model names its capacity, and the assembler would not write that again.
  assembler_.forget_labels();
  history().model = subject_.models(capacity_)[0]->full_name();
}

CallJudge::Counted HistoryJudge::count_as_linearizable() {
  tally_.count({.held = conditions_held, .coverage = calls_.coverage()});
  return {0, calls_.has_marks() ? std::optional(true) : std::nullopt};
}

/// Of the history's calls. It keeps real time, and puts each marked call at its mark.
std::span<const std::uint32_t> HistoryJudge::likely_order() {
  const std::size_t of_prefix = history().calls.size() - calls_.all().size();
  if (of_prefix == 0 && !calls_.has_marks()) return calls_.likely_order();
  order_.resize(history().calls.size());
  std::iota(order_.begin(), order_.end(), 0U);
  const std::span<std::uint32_t> own = std::span(order_).subspan(of_prefix);
  if (!calls_.has_marks()) {
    std::ranges::transform(calls_.likely_order(), own.begin(),
                           [&](std::uint32_t call) { return call + of_prefix; });
    return order_;
  }
  const auto instant = [&](std::uint32_t index) {
    const LoggedCall& call = calls_.all()[index - of_prefix];
    return call.marked != 0 ? call.marked : call.record.returned;
  };
  // By insertion, since they are nearly in order.
  for (std::size_t i = 1; i < own.size(); ++i) {
    for (std::size_t at = i; at > 0 && instant(own[at]) < instant(own[at - 1]); --at)
      std::swap(own[at], own[at - 1]);
  }
  return order_;
}

CallJudge::Counted HistoryJudge::count(const Plan& plan, std::uint64_t round) {
  const bool remembers_orders = goes_by_orders_ && plan.prefix.length() == 0 && !calls_.has_marks();
  if (remembers_orders && orders_.explains(calls_, plans_)) return count_as_linearizable();
  const std::uint64_t hash = mix(calls_.history_hash() + plans_);
  Remembered& remembered = by_history_[hash % by_history_.size()];
  if (remembered.hash == hash) return tally_.count(remembered.judgement), Counted();
  load(plan);
  remembered.hash = hash;
  if (!goes_by_orders_) return search(plan, round, remembered);
  const std::span<const std::uint32_t> order = likely_order();
  if (!tally_.is_legal(order, capacity_)) return search(plan, round, remembered);
  if (remembers_orders) orders_.remember(calls_, plans_, order);
  remembered.judgement = {.held = conditions_held, .coverage = calls_.coverage()};
  return count_as_linearizable();
}

CallJudge::Counted HistoryJudge::search(const Plan& plan, std::uint64_t round,
                                        Remembered& remembered) {
  // Sequential consistency depends on the responses alone.
  const std::uint64_t responses = mix(calls_.responses_hash() + plans_);
  Remembered& alike = by_responses_[responses % by_responses_.size()];
  HistoryTally::Known known{.coverage = goes_by_orders_ ? &calls_.coverage() : nullptr};
  if (alike.hash == responses && !subject_.model().relaxation.spurious_empty)
    known.in_program_order = alike.judgement.verdict(sequentially_consistent);
  remembered.judgement = tally_.judge(capacity_, round, budget_for_a_round(), known);
  alike = {responses, remembered.judgement};
  // Where no order at all is legal, the marks are not to blame.
  if (remembered.judgement.verdict(linearizable) != Verdict::holds)
    return {remembered.judgement.violated};
  if (goes_by_orders_ && plan.prefix.length() == 0)
    orders_.remember(calls_, plans_, tally_.legal_order());
  return {remembered.judgement.violated,
          calls_.has_marks() ? std::optional(!violates(linearizes_at_marks)) : std::nullopt};
}

/// Each marked call shrinks to the instant of its mark.
History HistoryJudge::at_marks() {
  History narrowed = history();
  for (Call& call : narrowed.calls) {
    const LoggedCall* source = calls_.source_of(call);
    if (source != nullptr && source->marked != 0 && !call.pending())
      call.invoked = call.returned = source->marked;
  }
  settle_order(narrowed);
  return narrowed;
}

bool HistoryJudge::violates(Kind kind) {
  for (const Guarantee guarantee : guarantees()) {
    if (kind == guarantee) return tally_.violates(guarantee, capacity_, budget_for_a_round());
  }
  if (kind != linearizes_at_marks || !calls_.has_marks()) return false;
  const History narrowed = at_marks();
  return HistoryChecker(narrowed, subject_.models(capacity_))
             .decide(Condition::linearizable, budget_for_a_round())
             .verdict == Verdict::violated;
}

void HistoryJudge::describe(Finding& violation, Instant deadline) {
  for (const Guarantee guarantee : guarantees()) {
    if (violation.kind == guarantee)
      violation.witness = witness_of(guarantee, history(), subject_, deadline);
  }
  if (violation.kind != linearizes_at_marks) return;
  violation.history = std::make_shared<History>(at_marks());
  violation.witness = witness_of(linearizable, *violation.history, subject_, deadline);
  violation.witness.reason = "Each marked call is drawn at its mark. " + violation.witness.reason;
}

std::optional<Witness> HistoryJudge::causal_violation(Detail detail) {
  const bool has_promise = !subject_.scenario().promise.empty();
  // Real time keeps happens-before, so what is linearizable needs no more thought.
  if (!violates(has_promise ? keeps_promise : linearizable)) return std::nullopt;
  History& calls = history();
  Causality causality{calls.threads.size(), {}, {}};
  for (Call& call : calls.calls) {
    call.contended = true;
    causality.invocations.push_back(call.invoked);
    const LoggedCall* source = calls_.source_of(call);
    for (std::size_t thread = 0; thread < causality.threads; ++thread)
      causality.known.push_back(
          source == nullptr ? call.invoked : steps_.model().known_at(calls_, *source, thread));
  }
  const Models models = has_promise ? subject_.models_as(subject_.scenario().promise, capacity_)
                                    : subject_.models(capacity_);
  PartChecker checker(models, calls.texts);
  const std::optional<Excerpt> view =
      jostle::causal_violation(calls, causality, checker, budget_for_a_round());
  if (!view || detail == Detail::verdict) return view ? std::optional(Witness()) : std::nullopt;
  Reduced reduced = reduce(view->part(), {0}, checker, budget_for_a_round());
  for (std::uint32_t& index : reduced.excerpt.origin) index = view->origin[index];
  return jostle::describe(Condition::linearizable, reduced, calls, models, budget_for_a_round());
}

}  // namespace jostle

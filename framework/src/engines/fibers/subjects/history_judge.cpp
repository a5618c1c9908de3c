#include "engines/fibers/subjects/history_judge.hpp"

#include <bit>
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

/// Of the logged calls. It keeps real time, and puts each marked call at its mark.
std::span<const std::uint32_t> HistoryJudge::likely_order() {
  if (!calls_.has_marks()) return calls_.likely_order();
  instants_.clear();
  order_.resize(calls_.all().size());
  // By insertion, since they are nearly in order.
  for (const LoggedCall& call : calls_.all()) {
    const Time instant =
        instants_.emplace_back(call.marked != 0 ? call.marked : call.record.returned);
    std::size_t at = instants_.size() - 1;
    for (; at > 0 && instant < instants_[order_[at - 1]]; --at) order_[at] = order_[at - 1];
    order_[at] = static_cast<std::uint32_t>(instants_.size() - 1);
  }
  return order_;
}

[[gnu::noinline]] bool HistoryJudge::is_legal(const Plan& plan,
                                              std::span<const std::uint32_t> order) {
  load(plan);
  const auto of_prefix = static_cast<std::uint32_t>(history().calls.size() - order.size());
  if (of_prefix == 0) return tally_.is_legal(order, capacity_);
  with_prefix_.resize(of_prefix);
  std::iota(with_prefix_.begin(), with_prefix_.end(), 0U);
  for (const std::uint32_t call : order) with_prefix_.push_back(of_prefix + call);
  return tally_.is_legal(with_prefix_, capacity_);
}

[[gnu::flatten]] CallJudge::Counted HistoryJudge::count(const Plan& plan, std::uint64_t round) {
  if (!goes_by_orders_) return search(plan, round);
  const bool has_marks = calls_.has_marks();
  const std::span<const std::uint32_t> order = likely_order();
  std::uint64_t hash = mix(calls_.responses_hash() + plans_);
  for (const std::uint32_t call : order)
    hash = std::rotl((hash + calls_.all()[call].thread) * 0x9e3779b97f4a7c15, 29);
  hash = mix(hash);
  Guess& guess = guesses_[hash % guesses_.size()];
  if (guess.hash != hash) guess = {hash, is_legal(plan, order)};
  if (!guess.is_legal && (has_marks || !orders_.explains(calls_, plans_)))
    return search(plan, round);
  tally_.count({.held = conditions_held, .coverage = calls_.coverage()});
  return {0, has_marks ? std::optional(true) : std::nullopt};
}

[[gnu::noinline]] CallJudge::Counted HistoryJudge::search(const Plan& plan, std::uint64_t round) {
  const std::uint64_t hash = mix(calls_.history_hash() + plans_);
  Remembered& remembered = by_history_[hash % by_history_.size()];
  if (std::exchange(remembered.hash, hash) == hash)
    return tally_.count(remembered.judgement), Counted();
  load(plan);
  const Coverage coverage = calls_.coverage();
  HistoryTally::Known known{.coverage = goes_by_orders_ ? &coverage : nullptr};
  if (goes_by_orders_ && plan.prefix.length() == 0) known.likely_order = calls_.likely_order();
  // Sequential consistency depends on the responses alone, and quiescent consistency on them and
  // on the quiescent points.
  const std::uint64_t responses = mix(calls_.responses_hash() + plans_);
  Remembered& alike = by_responses_[responses % by_responses_.size()];
  if (alike.hash == responses && !subject_.model().relaxation.spurious_empty)
    known.in_program_order = alike.judgement.verdict(sequentially_consistent);
  const std::uint64_t periods = mix(calls_.periods_hash() + plans_);
  Remembered& as_quiet = by_periods_[periods % by_periods_.size()];
  if (as_quiet.hash == periods && goes_by_orders_)
    known.in_busy_periods = as_quiet.judgement.verdict(quiescently_consistent);
  remembered.judgement = tally_.judge(capacity_, round, budget_for_a_round(), known);
  alike = {responses, remembered.judgement};
  as_quiet = {periods, remembered.judgement};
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

#include "check/history_checker.hpp"

#include "check/decide/transactions.hpp"
#include "check/parts/groups.hpp"
#include "check/witness/reduce.hpp"

namespace jostle {
namespace {

constexpr std::string_view untimed = "the run has no stamps between calls";

std::uint64_t count_overlapping(std::span<const Call> calls) {
  std::uint64_t count = 0;
  Time busy_until = -never;
  for (std::size_t i = 0; i < calls.size(); ++i) {
    const bool next_starts_within =
        i + 1 < calls.size() && calls[i + 1].invoked < calls[i].returned;
    if (calls[i].invoked < busy_until || next_starts_within) ++count;
    busy_until = std::max(busy_until, calls[i].returned);
  }
  return count;
}

}  // namespace

HistoryChecker::HistoryChecker(const History& history, Models models, Thresholds thresholds)
    : history_(history), checker_(std::move(models), history.texts, thresholds) {
  if (checker_.models().size() == 1 && thresholds.brief_search > 0) shallow_search_.emplace();
}

void HistoryChecker::refresh() {
  decisions_.fill(std::nullopt);
  spans_.clear();
  refuted_by_implication_ = false;
}

const Decision& HistoryChecker::decide(Condition condition, const Budget& budget,
                                       bool wants_order) {
  std::optional<Decision>& known = decisions_.at(static_cast<std::size_t>(condition));
  if (known && known->verdict != Verdict::unknown) return *known;
  switch (condition) {
    case Condition::linearizable: return known.emplace(linearizable(budget, wants_order));
    case Condition::sequentially_consistent:
      return known.emplace(sequentially_consistent(budget, wants_order));
    case Condition::quiescently_consistent:
      return known.emplace(quiescently_consistent(budget, wants_order));
    default:
      return known.emplace(
          serializable(condition == Condition::strict_serializable, budget, wants_order));
  }
}

bool HistoryChecker::is_legal(std::span<const std::uint32_t> order) {
  return suits_shallow_search() ? shallow_search_->is_legal(history_, *checker_.models()[0], order)
                                : checker_.is_legal(history_.calls, order);
}

Decision HistoryChecker::linearizable(const Budget& budget, bool wants_order) {
  Decision decision{Verdict::unknown, untimed};
  if (history_.timed) {
    if (suits_shallow_search() && shallow_search_->finds_order(history_, *checker_.models()[0]))
      return {Verdict::holds, "search", wants_order ? shallow_search_->order() : Indices()};
    decision = checker_.decide(in_real_time(), budget, wants_order);
    if (decision.verdict != Verdict::holds || !decision.by_slack) return decision;
  }
  // The stamps cannot refute it, but program order still may.
  Decision weaker = checker_.decide(in_program_order(), budget);
  if (weaker.verdict != Verdict::violated) return decision;
  refuted_by_implication_ = true;
  return weaker;
}

std::optional<Decision> HistoryChecker::implied_by_linearizability(const Budget& budget,
                                                                   bool wants_order) {
  if (!history_.timed) return std::nullopt;
  // If the search for the stronger condition has given up once, it is not started again.
  const std::optional<Decision>& known = decisions_[0];
  const Budget half{part_way(budget.deadline, 0.5), budget.bytes, budget.workers};
  const Decision& stronger = known ? *known : decide(Condition::linearizable, half, wants_order);
  if (stronger.verdict != Verdict::holds || stronger.by_slack) return std::nullopt;
  return Decision{Verdict::holds, "linearizable", stronger.order};
}

Decision HistoryChecker::sequentially_consistent(const Budget& budget, bool wants_order) {
  if (auto implied = implied_by_linearizability(budget, wants_order)) return std::move(*implied);
  if (!history_.threads_known) return {Verdict::unknown, "the history names no threads"};
  // What breaks real time often breaks program order too.
  const std::optional<Decision>& stronger = decisions_[0];
  if (stronger && stronger->verdict == Verdict::violated &&
      history_.calls.size() > Thresholds().brief_search) {
    if (auto refuted = checker_.refute_near(in_program_order(), stronger->suspects, budget))
      return std::move(*refuted);
  }
  return checker_.decide(in_program_order(), budget, wants_order);
}

Decision HistoryChecker::quiescently_consistent(const Budget& budget, bool wants_order) {
  if (!history_.timed) return {Verdict::unknown, untimed};
  const bool is_one_object = history_.objects.size() == 1;
  const bool is_implied =
      decisions_[0] && decisions_[0]->verdict == Verdict::holds && !decisions_[0]->by_slack;
  if (is_one_object && !is_implied) {
    quiescent_spans(history_.calls, history_, periods_);
    if (suits_shallow_search() &&
        shallow_search_->finds_order(history_, *checker_.models()[0], periods_))
      return {Verdict::holds, "search", wants_order ? shallow_search_->order() : Indices()};
  }
  if (auto implied = implied_by_linearizability(budget, wants_order)) return std::move(*implied);
  if (is_one_object) return checker_.decide({history_.calls, periods_, {}}, budget, wants_order);
  const Groups objects = group_by_object(history_.calls);
  const auto object_at = [&](std::size_t i) { return in_busy_periods(objects.copy(i)); };
  return checker_.decide_each(history_.calls, objects.size(), object_at, budget, wants_order);
}

Decision HistoryChecker::serializable(bool strictly, const Budget& budget, bool wants_order) {
  if (strictly && !history_.timed) return {Verdict::unknown, untimed};
  if (history_.timed && history_.transaction_of.empty()) {
    if (auto implied = implied_by_linearizability(budget, wants_order)) return std::move(*implied);
  }
  if (!strictly && history_.timed) {
    // Real time makes the search far smaller.
    const Decision& stronger = decide(Condition::strict_serializable,
                                      {part_way(budget.deadline, 0.5), budget.bytes}, wants_order);
    if (stronger.verdict == Verdict::holds) return stronger;
  }
  const Excerpt transactions = as_transactions(history_, strictly);
  Decision decision = checker_.decide(transactions.part(), budget, wants_order);
  decision.order = gather<std::uint32_t>(transactions.origin, decision.order);
  return decision;
}

Decision HistoryChecker::decide_alone(std::uint32_t object, const Budget& budget) {
  const Indices calls = calls_of(object);
  if (history_.timed) {
    const Budget half{part_way(budget.deadline, 0.5), budget.bytes, budget.workers};
    Decision stronger = checker_.decide(Excerpt(in_real_time(), calls).part(), half);
    if (stronger.verdict == Verdict::holds && !stronger.by_slack) return stronger;
  }
  return checker_.decide(Excerpt(in_program_order(), calls).part(), budget);
}

Witness HistoryChecker::witness(Condition condition, const Budget& budget) {
  const Indices& suspects = decide(condition, budget).suspects;
  if (condition == Condition::linearizable && refuted_by_implication_) {
    condition = Condition::sequentially_consistent;
  }
  Reduced reduced;
  if (condition == Condition::quiescently_consistent) {
    const Excerpt object = in_busy_periods(calls_of(history_.calls[suspects.front()].object));
    Indices local;
    for (const std::uint32_t suspect : suspects) {
      const auto found = std::ranges::lower_bound(object.origin, suspect);
      local.push_back(static_cast<std::uint32_t>(found - object.origin.begin()));
    }
    reduced = reduce(object.part(), local, checker_, budget);
    for (std::uint32_t& index : reduced.excerpt.origin) index = object.origin[index];
  } else if (condition >= Condition::serializable) {
    const Excerpt transactions =
        as_transactions(history_, condition == Condition::strict_serializable);
    reduced = reduce(transactions.part(), suspects, checker_, budget);
    reduced.excerpt.origin = gather<std::uint32_t>(transactions.origin, reduced.excerpt.origin);
  } else {
    const bool timed = condition == Condition::linearizable;
    reduced = reduce(timed ? in_real_time() : in_program_order(), suspects, checker_, budget);
  }
  return describe(condition, reduced, history_, checker_.models(), budget);
}

Coverage HistoryChecker::coverage() {
  Coverage coverage{history_.calls.size()};
  if (!history_.timed) return coverage;
  const auto add = [&](std::span<const Call> calls) {
    coverage.overlapping += count_overlapping(calls);
    if (!calls.empty()) coverage.quiescent_points += quiescent_spans(calls, history_, periods_) - 1;
  };
  if (history_.objects.size() == 1) {
    add(history_.calls);
    return coverage;
  }
  const Groups objects = group_by_object(history_.calls);
  for (std::size_t i = 0; i < objects.size(); ++i) add(gather<Call>(history_.calls, objects[i]));
  return coverage;
}

Part HistoryChecker::in_real_time() {
  if (spans_.empty()) {
    real_time_spans(history_, spans_);
    tight_spans(history_, spans_, tight_);
  }
  return {history_.calls, spans_, tight_, !tight_.empty()};
}

Part HistoryChecker::in_program_order() const { return {history_.calls, {}, {}, true}; }

Excerpt HistoryChecker::in_busy_periods(Indices calls_of_object) const {
  Excerpt excerpt({history_.calls, {}, {}}, std::move(calls_of_object));
  quiescent_spans(excerpt.calls, history_, excerpt.spans);
  return excerpt;
}

Indices HistoryChecker::calls_of(std::uint32_t object) const {
  return indices_where(history_.calls.size(),
                       [&](std::uint32_t i) { return history_.calls[i].object == object; });
}

}  // namespace jostle

#include "check/decide/part_checker.hpp"

#include <set>

#include "check/decide/cuts.hpp"
#include "check/decide/decision_merger.hpp"
#include "check/decide/forced_order.hpp"
#include "check/decide/lock_balance.hpp"
#include "check/decide/segments.hpp"
#include "check/decide/suspects.hpp"
#include "check/decide/transactions.hpp"
#include "check/monitors/monitor.hpp"
#include "check/parts/groups.hpp"
#include "support/parallel.hpp"

namespace jostle {
namespace {

/// The part under its tight spans if it has them: an order without exceptions for threads.
Part strictly(const Part& part) {
  return {part.calls, part.tight.empty() ? part.spans : part.tight, {}};
}

/// A disordered container picks the element by the response. Where that leaves a choice, the search
/// has tried only one, so its failure shows nothing.
Decision within_reach(Decision decision, const Part& part, const Models& models) {
  if (decision.verdict != Verdict::violated) return decision;
  std::set<std::pair<std::uint32_t, std::int64_t>> stored;
  for (const Call& call : part.calls) {
    const Disorder disorder = models[call.object]->relaxation.disorder;
    if (disorder == Disorder::none) continue;
    const bool repeats = is_put(call.op) && disorder != Disorder::bag &&
                         !stored.emplace(call.object, call.arguments[0].bits()).second;
    if (repeats || (is_take(call.op) && call.pending()))
      return {Verdict::unknown, "this model needs distinct values and no pending takes"};
  }
  return decision;
}

}  // namespace

PartChecker::PartChecker(Models models, const std::vector<std::string>& texts,
                         Thresholds thresholds)
    : models_(std::move(models)),
      texts_(texts),
      thresholds_(thresholds),
      machine_(models_, texts) {}

Decision PartChecker::decide(const Part& part, const Budget& budget, bool wants_order) {
  if (part.calls.empty()) return {Verdict::holds, "no calls"};
  if (part.transactions)
    return within_reach(search_transactions(part, machine_, budget, wants_order), part, models_);
  if (auto decision = search_briefly(part, budget, wants_order)) return std::move(*decision);
  if (std::optional<Imbalance> imbalance =
          part.spans.empty() ? lock_imbalance(part.calls, models_) : std::nullopt)
    return {Verdict::violated, "count of acquires and releases", {}, std::move(imbalance->calls)};
  if (part.spans.empty()) return decide_in_program_order(part, budget, wants_order);
  if (models_.size() == 1 || one_object(part.calls))
    return decide_object(part, budget, wants_order);
  const Groups objects = group_by_object(part.calls);
  const auto object_at = [&](std::size_t i) { return Excerpt(part, objects.copy(i)); };
  return decide_each(part.calls, objects.size(), object_at, budget, wants_order);
}

bool PartChecker::is_legal(std::span<const Call> calls, std::span<const std::uint32_t> order) {
  machine_.reset(calls);
  return std::ranges::all_of(order, [&](std::uint32_t i) {
    return !calls[i].pending() && machine_.apply(calls[i]) == calls[i].response;
  });
}

std::optional<Decision> PartChecker::search_briefly(const Part& part, const Budget& budget,
                                                    bool wants_order) {
  if (part.calls.size() > thresholds_.brief_search) return std::nullopt;
  const SearchSettings settings{nullptr, 64 + 16 * part.calls.size(), wants_order};
  machine_.reset(part.calls);
  Decision decision =
      search_.run(part.spans.empty() ? part : strictly(part), machine_, budget, settings);
  decision = within_reach(std::move(decision), part, models_);
  if (decision.verdict == Verdict::holds) return decision;
  // A violation is blamed on one object and key, so that a witness can start from there.
  const bool whole =
      part.spans.empty() || (one_object(part.calls) && !model_of(part.calls[0]).has_keys());
  if (decision.verdict == Verdict::violated && whole && part.tight.empty()) return decision;
  return std::nullopt;
}

Decision PartChecker::decide_object(const Part& part, const Budget& budget, bool wants_order) {
  const Model& model = model_of(part.calls[0]);
  std::optional<Decision> strict = monitor(strictly(part), model, wants_order);
  if (strict && (strict->verdict == Verdict::holds || part.tight.empty()))
    return std::move(*strict);
  if (strict) {
    std::optional<Decision> loose = monitor({part.calls, part.spans, {}}, model, false);
    if (!loose || loose->verdict != Verdict::violated)
      loose = refute_near(part, strict->suspects, budget);
    if (loose) return std::move(*loose);
  }
  if (auto joined = split(part, budget, wants_order)) return std::move(*joined);
  if (!strict) strict = search(strictly(part), budget, wants_order);
  if (strict->verdict != Verdict::violated || part.tight.empty()) return std::move(*strict);
  Decision decision = search(part, budget, wants_order);
  decision.by_slack = true;
  return decision;
}

std::optional<Decision> PartChecker::split(const Part& part, const Budget& budget,
                                           bool wants_order) {
  const Model& model = model_of(part.calls[0]);
  if (model.has_keys() && !one_key(part.calls)) {
    const Groups keys = group_by_key(part.calls);
    const auto key_at = [&](std::size_t i) { return Excerpt(part, keys.copy(i)); };
    return decide_each(part.calls, keys.size(), key_at, budget, wants_order);
  }
  const Segments segments(part, model, thresholds_.shortest_segment);
  if (segments.size() == 1) return std::nullopt;
  return decide_each(
      part.calls, segments.size(), [&](std::size_t i) { return segments[i]; }, budget, wants_order);
}

Decision PartChecker::decide_in_program_order(const Part& part, const Budget& budget,
                                              bool wants_order) {
  for (const Indices& suspect_set : program_order_suspects(part.calls, models_)) {
    if (auto refuted = refute_near(part, suspect_set, budget)) return std::move(*refuted);
  }
  // Where there is a legal order, the search mostly goes straight to it.
  Decision direct = search_within(part, budget, {.wants_order = wants_order, .patience = 100'000});
  if (direct.verdict == Verdict::holds) return direct;
  const Indices cycle = forced_order_cycle(part.calls, models_, part_way(budget.deadline, 0.5));
  if (auto refuted = cycle.empty() ? std::nullopt : refute_near(part, cycle, budget))
    return std::move(*refuted);
  return direct.verdict == Verdict::violated ? direct : search(part, budget, wants_order);
}

std::optional<Decision> PartChecker::refute_near(const Part& part, const Indices& suspects,
                                                 const Budget& budget) {
  const Excerpt excerpt(part, around_suspects(part, suspects, models_));
  if (excerpt.calls.size() == part.calls.size()) return std::nullopt;
  const Decision decision =
      search_within(excerpt.part(), budget, {.work = 20'000 + 64 * excerpt.calls.size()});
  if (decision.verdict != Verdict::violated) return std::nullopt;
  return Decision{Verdict::violated, "search of an excerpt", {}, suspects};
}

Decision PartChecker::search(const Part& part, const Budget& budget, bool wants_order) {
  return search_within(part, budget, {.wants_order = wants_order});
}

Decision PartChecker::search_within(const Part& part, const Budget& budget,
                                    SearchSettings settings) {
  const std::unique_ptr<Lookahead> lookahead = make_lookahead(part, models_, texts_);
  settings.lookahead = lookahead.get();
  machine_.reset(part.calls);
  return within_reach(search_.run(part, machine_, budget, settings), part, models_);
}

Decision PartChecker::decide_each(std::span<const Call> calls, std::size_t count,
                                  const std::function<Excerpt(std::size_t)>& excerpt_at,
                                  const Budget& budget, bool wants_order) {
  constexpr std::size_t worth_a_thread = 500;
  const std::size_t workers = calls.size() < worth_a_thread ? 1 : std::min(budget.workers, count);
  std::vector<std::unique_ptr<PartChecker>> helpers(workers);
  DecisionMerger merger;
  const auto decide_one = [&](std::size_t place, std::size_t worker, Instant deadline) {
    if (merger.violated()) return;
    if (worker > 0 && !helpers[worker])
      helpers[worker] = std::make_unique<PartChecker>(models_, texts_, thresholds_);
    const Excerpt excerpt = excerpt_at(place);
    const Budget share{deadline, budget.bytes / workers,
                       std::max<std::size_t>(1, budget.workers / count)};
    PartChecker& checker = worker == 0 ? *this : *helpers[worker];
    merger.add(place, excerpt, checker.decide(excerpt.part(), share, wants_order));
  };
  // One hard excerpt must not hide an easy violation in another: the time for each grows in rounds.
  Seconds patience(count == 1 ? 1e9 : 0.05);
  const auto deadline = [&] { return std::min(budget.deadline, after(patience)); };
  parallel_for(count, workers,
               [&](std::size_t i, std::size_t worker) { decide_one(i, worker, deadline()); });
  while (!merger.violated() && now() < budget.deadline && patience.count() < 1e9) {
    const std::vector<std::size_t> again = merger.take_undecided();
    if (again.empty()) break;
    patience = again.size() <= workers ? Seconds(1e9) : patience * 8;
    parallel_for(again.size(), workers, [&](std::size_t i, std::size_t worker) {
      decide_one(again[i], worker, deadline());
    });
  }
  return merger.finish();
}

}  // namespace jostle

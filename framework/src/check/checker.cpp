#include "check/checker.hpp"

#include "check/groups.hpp"
#include "check/joiner.hpp"
#include "support/parallel.hpp"

namespace jostle {
namespace {

/// The part under its tight spans if it has them: an order without exceptions for threads.
Part strictly(const Part& part) {
  return {part.calls, part.tight.empty() ? part.spans : part.tight, {}};
}

}  // namespace

Checker::Checker(Models models, const std::vector<std::string>& texts)
    : models_(std::move(models)), texts_(texts), machine_(models_, texts) {}

Decision Checker::decide(const Part& part, const Budget& budget, bool wants_order) {
  if (part.calls.empty()) return {Verdict::holds, "no calls"};
  if (auto decision = search_briefly(part, budget, wants_order)) return std::move(*decision);
  if (part.spans.empty()) return search(part, budget, wants_order);
  if (one_object(part.calls)) return decide_object(part, budget, wants_order);
  const Groups objects = group_by_object(part.calls);
  const auto object_at = [&](std::size_t i) { return Excerpt(part, objects.copy(i)); };
  return decide_each(part.calls, objects.size(), object_at, budget, wants_order);
}

/// A short round is over before anything cleverer is set up.
std::optional<Decision> Checker::search_briefly(const Part& part, const Budget& budget,
                                                bool wants_order) {
  constexpr std::size_t most_calls = 96;
  if (part.calls.size() > most_calls) return std::nullopt;
  const SearchSettings settings{nullptr, 64 + 16 * part.calls.size(), wants_order};
  machine_.reset(part.calls);
  Decision decision =
      search_.run(part.spans.empty() ? part : strictly(part), machine_, budget, settings);
  if (decision.verdict == Verdict::holds) return decision;
  // A violation is blamed on one object and key, so that a witness can start from there.
  const bool whole =
      part.spans.empty() || (one_object(part.calls) && !model_of(part.calls[0]).has_keys());
  if (decision.verdict == Verdict::violated && whole && part.tight.empty()) return decision;
  return std::nullopt;
}

Decision Checker::decide_object(const Part& part, const Budget& budget, bool wants_order) {
  if (model_of(part.calls[0]).has_keys() && !one_key(part.calls)) {
    const Groups keys = group_by_key(part.calls);
    const auto key_at = [&](std::size_t i) { return Excerpt(part, keys.copy(i)); };
    return decide_each(part.calls, keys.size(), key_at, budget, wants_order);
  }
  Decision decision = search(strictly(part), budget, wants_order);
  if (decision.verdict != Verdict::violated || part.tight.empty()) return decision;
  decision = search(part, budget, wants_order);
  decision.by_slack = true;
  return decision;
}

Decision Checker::search(const Part& part, const Budget& budget, bool wants_order) {
  const std::unique_ptr<Lookahead> lookahead = make_lookahead(part, models_);
  machine_.reset(part.calls);
  return search_.run(part, machine_, budget, {lookahead.get(), UINT64_MAX, wants_order});
}

Decision Checker::decide_each(std::span<const Call> calls, std::size_t count,
                              const std::function<Excerpt(std::size_t)>& excerpt_at,
                              const Budget& budget, bool wants_order) {
  constexpr std::size_t worth_a_thread = 500;
  const std::size_t workers = calls.size() < worth_a_thread ? 1 : std::min(budget.workers, count);
  std::vector<std::unique_ptr<Checker>> helpers(workers);
  Joiner joiner;
  const auto decide_one = [&](std::size_t place, std::size_t worker, Instant deadline) {
    if (joiner.violated()) return;
    if (worker > 0 && !helpers[worker])
      helpers[worker] = std::make_unique<Checker>(models_, texts_);
    const Excerpt excerpt = excerpt_at(place);
    const Budget share{deadline, budget.bytes / workers,
                       std::max<std::size_t>(1, budget.workers / count)};
    Checker& checker = worker == 0 ? *this : *helpers[worker];
    joiner.add(place, excerpt, checker.decide(excerpt.part(), share, wants_order));
  };
  // One hard excerpt must not hide an easy violation in another: the time for each grows in rounds.
  Seconds patience(count == 1 ? 1e9 : 0.05);
  const auto deadline = [&] { return std::min(budget.deadline, after(patience)); };
  parallel_for(count, workers,
               [&](std::size_t i, std::size_t worker) { decide_one(i, worker, deadline()); });
  while (!joiner.violated() && now() < budget.deadline && patience.count() < 1e9) {
    const std::vector<std::size_t> again = joiner.take_undecided();
    if (again.empty()) break;
    patience = again.size() <= workers ? Seconds(1e9) : patience * 8;
    parallel_for(again.size(), workers, [&](std::size_t i, std::size_t worker) {
      decide_one(again[i], worker, deadline());
    });
  }
  return joiner.finish();
}

}  // namespace jostle

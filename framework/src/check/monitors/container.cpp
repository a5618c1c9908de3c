#include "check/monitors/covers.hpp"
#include "check/monitors/instant_set.hpp"
#include "check/monitors/leftovers.hpp"
#include "check/monitors/monitor.hpp"

namespace jostle {
namespace {

/// What queues, stacks and priority queues share: reports of empty and full, and pending takes.
class ContainerMonitor {
 public:
  ContainerMonitor(const Part& part, const Model& model, bool wants_order)
      : part_(part), model_(model), wants_order_(wants_order), elements_(part, model) {}

  std::optional<Decision> decide() {
    if (elements_.repeats) return std::nullopt;
    if (!elements_.impossible.empty()) return violated({elements_.impossible[0]});
    std::optional<Decision> decision =
        elements_.pending_takes.empty() ? decide_as_assigned() : decide_with_pending_takes();
    // A bound only takes orders away, so a violation without it stands.
    if (decision && decision->verdict == Verdict::holds && model_.is_bounded() &&
        may_reach_capacity())
      return std::nullopt;
    return decision;
  }

 private:
  std::string_view method() const {
    return std::array{"queue monitor", "stack monitor", "priority-queue monitor"}.at(
        static_cast<std::size_t>(model_.family));
  }

  Decision violated(Indices calls) const {
    return {Verdict::violated, method(), {}, std::move(calls)};
  }

  Decision violated_by_knot(Indices calls = {}) const {
    for (const std::uint32_t index : knot_) calls.push_back(elements_.all[index].put);
    return violated(std::move(calls));
  }

  bool may_reach_capacity() const {
    if (!elements_.refusals.empty()) return true;
    BigVector<std::int64_t> change(elements_.end + 2);
    for (const Element& element : elements_.all) {
      ++change[element.in.first];
      --change[element.out.last + 1];
    }
    std::inclusive_scan(change.begin(), change.end(), change.begin());
    return std::ranges::max(change) > static_cast<std::int64_t>(model_.capacity);
  }

  /// Each report of empty needs an instant that no element covers, and has no other effect.
  Decision decide_as_assigned() {
    knot_.clear();
    BigVector<std::uint64_t> empties;
    if (!elements_.empties.empty()) {
      InstantSet open(elements_.end + 1, true);
      for (const Element& element : elements_.all)
        open.erase_between(element.in.last, element.out.first);
      for (const std::uint32_t empty : elements_.empties) {
        const std::uint32_t instant = open.next(part_.spans[empty].first);
        if (instant > part_.spans[empty].last) {
          Covers(elements_, indices_where(elements_.all.size(), [](std::uint32_t) { return true; }))
              .chain(part_.spans[empty], no_call, knot_);
          return violated_by_knot({empty});
        }
        if (wants_order_) empties.push_back(std::uint64_t{instant} << 32 | empty);
      }
    }
    Timetable timetable;
    const auto order = std::array{order_queue, order_stack, order_priority_queue}.at(
        static_cast<std::size_t>(model_.family));
    knot_ = order(elements_, wants_order_ ? &timetable : nullptr);
    if (!knot_.empty()) return violated_by_knot();
    return {Verdict::holds, method(),
            wants_order_ ? with_refusals(with_empties(std::move(timetable).sorted(), empties))
                         : Indices()};
  }

  /// Whole elements go between the reports of empty, which ascend.
  Indices with_empties(const BigVector<Timetable::Entry>& entries,
                       const BigVector<std::uint64_t>& empties) const {
    BigVector<std::uint64_t> placed;
    for (const Timetable::Entry& entry : entries) {
      const auto gap = std::ranges::lower_bound(
                           empties, std::uint64_t{elements_.all[entry.element].out.first} << 32) -
                       empties.begin();
      placed.push_back(static_cast<std::uint64_t>(gap) << 32 | entry.call);
    }
    for (std::uint64_t gap = 0; gap < empties.size(); ++gap)
      placed.push_back(gap << 32 | static_cast<std::uint32_t>(empties[gap]));
    sort_by_high_half(placed);
    return low_halves(placed);
  }

  Indices with_refusals(const Indices& order) const {
    Indices merged;
    auto full = elements_.refusals.begin();
    for (const std::uint32_t call : order) {
      while (full != elements_.refusals.end() && *full < call) merged.push_back(*full++);
      merged.push_back(call);
    }
    merged.insert(merged.end(), full, elements_.refusals.end());
    return merged;
  }

  /// The earliest pending take goes to the most urgent leftover. If that fails, the history is
  /// violated only if it also fails with a pending take for every leftover.
  std::optional<Decision> decide_with_pending_takes() {
    const Indices& takes = elements_.pending_takes;
    BigVector<Leftover> leftovers = leftovers_by_deadline(elements_, model_.family);
    for (std::size_t i = 0; i < leftovers.size() && leftovers[i].blocked != no_call; ++i) {
      if (i < takes.size() && part_.spans[takes[i]].first <= leftovers[i].deadline) continue;
      Indices suspects;
      for (const Leftover& leftover : std::span(leftovers).first(i + 1)) {
        suspects.insert(suspects.end(), {leftover.blocked, elements_.all[leftover.element].put});
      }
      return violated(std::move(suspects));
    }
    const auto decide_with = [&](const auto& take_at) {
      for (std::size_t i = 0; i < leftovers.size(); ++i)
        elements_.set_pending_take(elements_.all[leftovers[i].element], take_at(i));
      return decide_as_assigned();
    };
    constexpr int most_attempts = 24;
    for (int attempt = 0; attempt < most_attempts; ++attempt) {
      Decision decision =
          decide_with([&](std::size_t i) { return i < takes.size() ? takes[i] : no_call; });
      if (decision.verdict == Verdict::holds) return decision;
      const bool moved = hasten_knot(leftovers);
      if (attempt == 0) decision = decide_with([&](std::size_t /*i*/) { return takes[0]; });
      if (attempt == 0 && decision.verdict == Verdict::violated) return decision;
      if (!moved) break;
    }
    return std::nullopt;
  }

  /// Gives the least urgent leftover of the knot an earlier take, as a guess.
  bool hasten_knot(BigVector<Leftover>& leftovers) const {
    const auto culprit = std::find_if(
        leftovers.rbegin(), leftovers.rend(),
        [&](const Leftover& leftover) { return std::ranges::count(knot_, leftover.element) > 0; });
    if (culprit == leftovers.rend()) return false;
    const auto from = culprit.base() - 1;
    // Ahead of those that went in after it, and at least one place among those that have a take.
    auto to = std::min(from, leftovers.begin() + std::min(std::ssize(leftovers),
                                                          std::ssize(elements_.pending_takes)));
    if (to == leftovers.begin()) return false;
    const std::uint32_t entered = elements_.all[from->element].in.last;
    for (--to; to != leftovers.begin() && elements_.all[(to - 1)->element].in.first > entered;)
      --to;
    std::rotate(to, from, from + 1);
    return true;
  }

  const Part& part_;
  const Model& model_;
  bool wants_order_;
  Elements elements_;
  /// Of the latest attempt.
  Knot knot_;
};

}  // namespace

std::optional<Decision> monitor_container(const Part& part, const Model& model, bool wants_order) {
  return ContainerMonitor(part, model, wants_order).decide();
}

}  // namespace jostle

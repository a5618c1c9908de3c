#include "check/witness/reduce.hpp"

#include "check/decide/cuts.hpp"
#include "check/decide/lock_balance.hpp"
#include "check/parts/groups.hpp"
#include "check/witness/counting.hpp"

namespace jostle {
namespace {

class Reducer {
 public:
  Reducer(PartChecker& checker, const Budget& budget) : checker_(checker), budget_(budget) {}

  Reduced run(const Part& part, const Indices& suspects) {
    current_ = Excerpt(part, around_suspects(part, suspects, checker_.models()));
    if (!confirm(current_)) {
      current_ =
          Excerpt(part, indices_where(part.calls.size(), [](std::uint32_t) { return true; }));
      suspects_ = suspects;
    }
    delete_units(key_units);
    if (auto argument = argue_by_counting()) return std::move(*argument);
    for (std::size_t before = SIZE_MAX; size() < before && has_time();) {
      before = size();
      // Cutting in time leaves calls pending, which containers are better off without.
      if (!model().is_container()) cut_near_suspects();
      delete_units(element_units);
      delete_units(observer_units);
      delete_units(idle_write_units);
      if (size() == before) cut_end();
    }
    return {std::move(current_), {}};
  }

 private:
  std::size_t size() const { return current_.calls.size(); }
  bool has_time() const { return now() < budget_.deadline; }
  const Model& model() const { return checker_.model_of(current_.calls[0]); }

  bool confirm(const Excerpt& candidate) {
    const Budget share{part_way(budget_.deadline, 0.25), budget_.bytes, budget_.workers};
    Decision decision = checker_.decide(candidate.part(), share);
    if (decision.verdict != Verdict::violated) return false;
    suspects_ = std::move(decision.suspects);
    return true;
  }

  bool adopt(Excerpt candidate) {
    if (candidate.calls.size() >= size() || !has_time() || !confirm(candidate)) return false;
    current_ = std::move(candidate);
    return true;
  }

  std::optional<Reduced> argue_by_counting() const {
    if (current_.spans.empty() && !current_.transactions && size() > Thresholds().brief_search) {
      if (std::optional<Imbalance> imbalance = lock_imbalance(current_.calls, checker_.models()))
        return Reduced{current_.narrowed(std::move(imbalance->calls)),
                       std::move(imbalance->reason)};
    }
    if (current_.transactions || model().family != Family::counter || !one_object(current_.calls))
      return std::nullopt;
    std::optional<Reduced> argument = counting_argument(current_.part());
    if (argument) {
      for (std::uint32_t& index : argument->excerpt.origin) index = current_.origin[index];
    }
    return argument;
  }

  /// Delta debugging: tries to delete ever shorter runs of units.
  void delete_units(Units (*find_units)(const Part&, const Models&)) {
    Units units = find_units(current_.part(), checker_.models());
    for (std::uint32_t length = units.count; length > 0;
         length = length == 1 ? 0 : (length + 1) / 2) {
      constexpr std::uint32_t most_failures = 200;
      std::uint32_t failures = 0;
      for (std::uint32_t first = 0; first < units.count; first += length) {
        const Indices kept = indices_where(size(), [&](std::uint32_t i) {
          return units.of_call[i] < first || units.of_call[i] >= first + length;
        });
        if (kept.size() == size()) continue;
        if (adopt(current_.narrowed(kept))) {
          units.of_call = gather<std::uint32_t>(units.of_call, kept);
        } else if (++failures > most_failures || !has_time()) {
          return;
        }
      }
    }
  }

  /// Ends the history soon after the suspects, then starts it as late as it can.
  void cut_near_suspects() {
    if (current_.spans.empty() || current_.transactions) return;
    const std::uint32_t latest = std::ranges::max(suspects_);
    std::size_t end = first_beyond(latest, size(), [&](std::size_t i) {
      return std::ranges::any_of(suspects_, [&](std::uint32_t suspect) {
        return current_.spans[suspect].precedes(current_.spans[i]);
      });
    });
    for (std::size_t step = 1; end < size() && has_time(); end += step, step *= 4) {
      if (adopt(cut_after(current_, end))) break;
    }
    if (!one_object(current_.calls) || (model().has_keys() && !one_key(current_.calls))) return;
    const Indices anchors = indices_where(std::ranges::max(suspects_) + 1, [&](std::uint32_t i) {
      return fixes_state(current_.calls[i]);
    });
    for (std::size_t back = 1; back <= anchors.size() && has_time(); back += 1 + back / 8) {
      if (adopt(cut_before(current_, anchors[anchors.size() - back]))) break;
    }
  }

  /// A prefix of a history that holds also holds, so the shortest violated one can be bisected.
  void cut_end() {
    if (current_.spans.empty() || current_.transactions) return;
    std::size_t high = size();
    for (std::size_t low = 1; low < high && has_time();) {
      const std::size_t middle = (low + high) / 2;
      const Indices suspects = suspects_;
      if (confirm(cut_after(current_, middle))) {
        high = middle;
      } else {
        low = middle + 1;
      }
      suspects_ = suspects;
    }
    if (high < size()) adopt(cut_after(current_, high));
  }

  PartChecker& checker_;
  Budget budget_;
  Excerpt current_;
  /// Indices into `current_`.
  Indices suspects_;
};

}  // namespace

Reduced reduce(const Part& part, const Indices& suspects, PartChecker& checker,
               const Budget& budget) {
  return Reducer(checker, budget).run(part, suspects);
}

}  // namespace jostle

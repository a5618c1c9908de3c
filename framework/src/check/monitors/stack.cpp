#include "check/monitors/covers.hpp"
#include "check/monitors/instant_set.hpp"
#include "check/monitors/trees.hpp"

namespace jostle {
namespace {

/// After Lee and Mathur: an element can lie at the bottom if each of its calls has an instant that
/// no other element covers. Taking it away uncovers more, and all must go in the end.
///
/// Calls are numbered as needs: element e has 2e and 2e + 1, and the peeks follow.
class StackPeeler {
 public:
  explicit StackPeeler(const Elements& elements)
      : elements_(elements),
        all_(elements.all),
        peeks_from_(static_cast<std::uint32_t>(2 * all_.size())),
        has_peeks_(!elements.peeks.empty()),
        owners_(elements.peeks.size()),
        met_at_(peeks_from_ + owners_.size(), unmet),
        unmet_needs_(all_.size()),
        labels_(has_peeks_ ? elements.end + 1 : 0) {}

  Knot peel() {
    const Indices by_start = list_needs();
    Indices started_by(elements_.end + 1);
    for (const std::uint32_t need : by_start) ++started_by[window_of(need).first];
    std::inclusive_scan(started_by.begin(), started_by.end(), started_by.begin());
    WindowTree needs(by_start.size(), [&](std::uint32_t i) { return window_of(by_start[i]).last; });
    WindowTree peeks(owners_.size(),
                     [&](std::uint32_t i) { return window_of(peeks_from_ + i).last; });
    CountTree counts = count_covers();
    // A peek may also use an instant that its own element alone covers, so with peeks each instant
    // is reported twice: at one cover left, and at none.
    const auto uncover = [&](std::uint32_t instant) {
      if (awaits_last_cover_[instant]) {
        awaits_last_cover_[instant] = false;
        meet_own_peeks(instant, peeks);
        return 1;
      }
      needs.take(0, started_by[instant], instant,
                 [&](std::uint32_t i) { meet(by_start[i], instant); });
      return CountTree::retired;
    };
    for (counts.renew_zeros(uncover); !ready_.empty(); counts.renew_zeros(uncover)) {
      const std::uint32_t index = bottom_up_.emplace_back(ready_.back());
      ready_.pop_back();
      counts.decrement_between(all_[index].in.last, all_[index].out.first);
      if (has_peeks_) labels_.toggle_between(all_[index].in.last, all_[index].out.first, index);
    }
    return knot();
  }

  /// No call of a lower element may fall strictly within the life of a higher one.
  void schedule(Timetable& timetable) {
    InstantSet cuts(elements_.end + 1, false);
    cuts.insert(0);
    cuts.insert(elements_.end);
    std::size_t height = 0;
    for (const std::uint32_t index : bottom_up_) {
      const Element& element = all_[index];
      const std::uint32_t low = cuts.previous(element.in.last);
      const std::uint32_t high = cuts.next(element.out.first);
      std::uint32_t pushed_at = met_at_[2 * std::size_t{index}];
      std::uint32_t popped_at = met_at_[2 * std::size_t{index} + 1];
      for (std::uint32_t peek = element.first_peek; peek < element.end_peek; ++peek) {
        pushed_at = std::min(pushed_at, met_at_[peeks_from_ + peek]);
        popped_at = std::max(popped_at, met_at_[peeks_from_ + peek]);
      }
      const auto add = [&](std::uint32_t call, std::uint32_t instant) {
        instant = std::clamp(instant, low, high);
        cuts.insert(instant);
        timetable.add(call, index, instant,
                      Timetable::nested_rank(height, instant == std::min(popped_at, high)));
      };
      add(element.put, pushed_at);
      for (std::uint32_t peek = element.first_peek; peek < element.end_peek; ++peek)
        add(elements_.peeks[peek], met_at_[peeks_from_ + peek]);
      add(element.take, popped_at);
      ++height;
    }
    for (std::uint32_t index = 0; index < all_.size(); ++index) {
      const Element& element = all_[index];
      if (!element.is_fleeting()) continue;
      const std::int64_t rank = Timetable::nested_rank(height++, true);
      timetable.add(element.put, index, element.out.first, rank);
      for (const std::uint32_t peek : elements_.peeks_of(element))
        timetable.add(peek, index, element.out.first, rank);
      timetable.add(element.take, index, element.out.first, rank);
    }
  }

 private:
  static constexpr std::uint32_t unmet = UINT32_MAX;

  std::uint32_t owner_of(std::uint32_t need) const {
    return need < peeks_from_ ? need / 2 : owners_[need - peeks_from_];
  }

  Span window_of(std::uint32_t need) const {
    const Element& element = all_[owner_of(need)];
    if (need >= peeks_from_)
      return elements_.window_of_peek(elements_.peeks[need - peeks_from_], element);
    return need % 2 == 0 ? element.in : element.out;
  }

  template <class Visit>
  void for_each_need(std::uint32_t index, const Visit& visit) const {
    visit(2 * index);
    visit(2 * index + 1);
    for (std::uint32_t peek = all_[index].first_peek; peek < all_[index].end_peek; ++peek)
      visit(peeks_from_ + peek);
  }

  /// By the start of their windows. A fleeting element has none: it fits in anywhere.
  Indices list_needs() {
    BigVector<std::uint64_t> needs;
    needs.reserve(met_at_.size());
    for (std::uint32_t index = 0; index < all_.size(); ++index) {
      std::fill(owners_.begin() + all_[index].first_peek, owners_.begin() + all_[index].end_peek,
                index);
      if (all_[index].is_fleeting()) continue;
      for_each_need(index, [&](std::uint32_t need) {
        needs.push_back(std::uint64_t{window_of(need).first} << 32 | need);
        ++unmet_needs_[index];
      });
    }
    sort_by_high_half(needs);
    return low_halves(needs);
  }

  CountTree count_covers() {
    BigVector<std::int32_t> counts(elements_.end + 1);
    for (std::uint32_t index = 0; index < all_.size(); ++index) {
      const Element& element = all_[index];
      if (element.is_fleeting()) continue;
      ++counts[element.in.last + 1];
      --counts[element.out.first];
      if (has_peeks_) labels_.toggle_between(element.in.last, element.out.first, index);
    }
    std::inclusive_scan(counts.begin(), counts.end(), counts.begin());
    awaits_last_cover_.resize(counts.size());
    return {counts.size(), [&](std::uint32_t instant) {
              awaits_last_cover_[instant] = has_peeks_ && counts[instant] > 0;
              return counts[instant] - (awaits_last_cover_[instant] ? 1 : 0);
            }};
  }

  void meet(std::uint32_t need, std::uint32_t instant) {
    if (met_at_[need] != unmet) return;
    met_at_[need] = instant;
    if (--unmet_needs_[owner_of(need)] == 0) ready_.push_back(owner_of(need));
  }

  void meet_own_peeks(std::uint32_t instant, WindowTree& peeks) {
    const Element& element = all_[labels_.label_at(instant)];
    const std::span<const std::uint32_t> own = elements_.peeks_of(element);
    const auto started = std::ranges::partition_point(
        own, [&](std::uint32_t peek) { return elements_.spans[peek].first <= instant; });
    peeks.take(element.first_peek,
               element.first_peek + static_cast<std::size_t>(started - own.begin()), instant,
               [&](std::uint32_t peek) { meet(peeks_from_ + peek, instant); });
  }

  /// One element that is left, those that cover a call of it, those that cover one of theirs...
  Knot knot() const {
    const Indices left =
        indices_where(all_.size(), [&](std::uint32_t i) { return unmet_needs_[i] > 0; });
    if (left.empty()) return {};
    const Covers covers(elements_, left);
    std::vector<bool> seen(all_.size());
    Knot knot;
    for (Indices open{left[0]}; !open.empty();) {
      const std::uint32_t index = open.back();
      open.pop_back();
      if (seen[index]) continue;
      seen[index] = true;
      knot.push_back(index);
      std::uint32_t blocked = 0;
      for_each_need(index,
                    [&](std::uint32_t need) { blocked = met_at_[need] == unmet ? need : blocked; });
      covers.chain(window_of(blocked), index, open);
    }
    return knot;
  }

  const Elements& elements_;
  const BigVector<Element>& all_;
  std::uint32_t peeks_from_;
  bool has_peeks_;
  Indices owners_;
  Indices met_at_;
  Indices unmet_needs_;
  LabelTree labels_;
  std::vector<bool> awaits_last_cover_;
  Indices ready_;
  Indices bottom_up_;
};

}  // namespace

Knot order_stack(const Elements& elements, Timetable* timetable) {
  StackPeeler peeler(elements);
  Knot knot = peeler.peel();
  if (knot.empty() && timetable != nullptr) peeler.schedule(*timetable);
  return knot;
}

}  // namespace jostle

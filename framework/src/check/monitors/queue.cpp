#include <functional>
#include <queue>

#include "check/monitors/elements.hpp"
#include "support/sort.hpp"

namespace jostle {
namespace {

/// Elements in ascending order of an instant, with a cursor that skips those already placed.
class Deadlines {
 public:
  template <class InstantOf>
  Deadlines(std::size_t count, const InstantOf& instant_of) {
    entries_.reserve(count + 1);
    resize_untouched(entries_, count);
    for_each_index(count,
                   [&](std::size_t i) { entries_[i] = std::uint64_t{instant_of(i)} << 32 | i; });
    sort_by_high_half(entries_);
    entries_.push_back(UINT64_MAX);
  }

  struct Entry {
    std::uint32_t instant;
    std::uint32_t element;
  };

  Entry first(const std::vector<bool>& placed) { return advance(first_, placed); }
  /// An element that comes soon, to be fetched ahead of its turn.
  std::uint32_t upcoming() const {
    return static_cast<std::uint32_t>(entries_[std::min(first_ + 16, entries_.size() - 2)]);
  }
  /// `first` must have been called since the last change.
  Entry second(const std::vector<bool>& placed) {
    return advance(second_ = std::max(second_, first_ + 1), placed);
  }

 private:
  Entry advance(std::size_t& cursor, const std::vector<bool>& placed) const {
    while (cursor + 1 < entries_.size() && placed[static_cast<std::uint32_t>(entries_[cursor])])
      ++cursor;
    return {static_cast<std::uint32_t>(entries_[cursor] >> 32),
            static_cast<std::uint32_t>(entries_[cursor])};
  }

  BigVector<std::uint64_t> entries_;
  std::size_t first_ = 0;
  std::size_t second_ = 0;
};

void schedule_queue(const Elements& elements, const Indices& order, Timetable& timetable) {
  std::uint32_t put_at = 0;
  std::uint32_t front_at = 0;
  std::int64_t rank = 0;
  for (const std::uint32_t index : order) {
    const Element& element = elements.all[index];
    put_at = std::max(put_at, element.in.first);
    front_at = std::max(front_at, put_at);
    timetable.add(element.put, index, put_at, ++rank);
    for (const std::uint32_t peek : elements.peeks_of(element)) {
      timetable.add(peek, index, std::max(front_at, elements.spans[peek].first), rank);
    }
    front_at = std::max(front_at, element.out.first);
    timetable.add(element.take, index, front_at, rank);
  }
}

}  // namespace

// An element can be the first if no other must go in before it, and no other must be seen at the
// front before it leaves. Taking it away only makes that easier for the rest.
Knot order_queue(const Elements& elements, Timetable* timetable) {
  const BigVector<Element>& all = elements.all;
  Deadlines may_enter(all.size(), [&](std::size_t i) { return all[i].in.first; });
  Deadlines must_enter(all.size(), [&](std::size_t i) { return all[i].in.last; });
  Deadlines must_show(all.size(), [&](std::size_t i) { return elements.seen_by(all[i]); });
  std::vector<bool> admitted(all.size());
  std::vector<bool> placed(all.size());
  std::priority_queue<std::uint64_t, std::vector<std::uint64_t>, std::greater<>> by_exit;
  Indices order;
  for (std::size_t left = all.size(); left > 0; --left) {
    const Deadlines::Entry entering = must_enter.first(placed);
    for (auto next = may_enter.first(admitted); next.instant <= entering.instant;
         next = may_enter.first(admitted)) {
      __builtin_prefetch(&all[may_enter.upcoming()].out);
      admitted[next.element] = true;
      by_exit.push(std::uint64_t{all[next.element].out.first} << 32 | next.element);
    }
    while (placed[static_cast<std::uint32_t>(by_exit.top())]) by_exit.pop();
    auto chosen = static_cast<std::uint32_t>(by_exit.top());
    if (const Deadlines::Entry showing = must_show.first(placed);
        by_exit.top() >> 32 > showing.instant) {
      // The element that is due first is no obstacle to itself.
      const Deadlines::Entry rival = must_show.second(placed);
      chosen = showing.element;
      if (!admitted[chosen] || all[chosen].out.first > rival.instant)
        return {entering.element, chosen, rival.element};
    }
    placed[chosen] = true;
    if (timetable != nullptr) order.push_back(chosen);
  }
  if (timetable != nullptr) schedule_queue(elements, order, *timetable);
  return {};
}

}  // namespace jostle

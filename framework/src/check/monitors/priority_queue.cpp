#include "check/monitors/covers.hpp"
#include "check/monitors/instant_set.hpp"

namespace jostle {
namespace {

Knot hidden_by_larger(const Elements& elements, std::uint32_t element, Span window) {
  Knot knot{element};
  Covers(elements, indices_where(elements.all.size(), [&](std::uint32_t i) { return i > element; }))
      .chain(window, no_call, knot);
  return knot;
}

void schedule_by_priority(const Elements& elements, std::uint32_t index, const InstantSet& open,
                          Timetable& timetable) {
  const Element& element = elements.all[index];
  const std::uint32_t taken_at = open.next(element.out.first);
  const auto peeked_at = [&](std::uint32_t peek) {
    return open.previous(std::min(elements.spans[peek].last, taken_at));
  };
  const auto add = [&](std::uint32_t call, std::uint32_t instant) {
    timetable.add(call, index, instant, Timetable::nested_rank(index, instant == taken_at));
  };
  std::uint32_t put_at = std::min(element.in.last, taken_at);
  for (const std::uint32_t peek : elements.peeks_of(element))
    put_at = std::min(put_at, peeked_at(peek));
  add(element.put, put_at);
  for (const std::uint32_t peek : elements.peeks_of(element)) add(peek, peeked_at(peek));
  add(element.take, taken_at);
}

}  // namespace

// Each take and peek needs an instant that no larger element covers. An element that has to wait
// for one covers nothing new meanwhile.
Knot order_priority_queue(const Elements& elements, Timetable* timetable) {
  InstantSet open(elements.end + 1, true);
  for (auto index = static_cast<std::uint32_t>(elements.all.size()); index-- > 0;) {
    const Element& element = elements.all[index];
    if (open.next(element.out.first) > element.out.last)
      return hidden_by_larger(elements, index, element.out);
    for (const std::uint32_t peek : elements.peeks_of(element)) {
      const Span window = elements.window_of_peek(peek, element);
      if (open.next(window.first) > window.last) return hidden_by_larger(elements, index, window);
    }
    if (timetable != nullptr) schedule_by_priority(elements, index, open, *timetable);
    open.erase_between(element.in.last, element.out.first);
  }
  return {};
}

}  // namespace jostle

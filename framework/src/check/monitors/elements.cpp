#include "check/monitors/elements.hpp"

#include "check/parts/groups.hpp"

namespace jostle {

Elements::Elements(const Part& part, const Model& model) : spans(part.spans) {
  const std::span<const Call> calls = part.calls;
  Indices valued;
  valued.reserve(calls.size());
  // Going by value jumps about, and unlike the calls this stays in cache.
  BigVector<Op> ops(calls.size());
  std::size_t puts = 0;
  for (std::uint32_t i = 0; i < calls.size(); ++i) {
    const Call& call = calls[i];
    ops[i] = call.op;
    end = std::max(end, 1 + (call.pending() ? spans[i].first : spans[i].last));
    if (is_excused(call, model)) {
      refusals.push_back(i);
    } else if (call.response == Value::full()) {
      (model.capacity != 0 && call.op == Op::put ? refusals : impossible).push_back(i);
    } else if (call.response == Value::empty()) {
      (call.op == Op::take_wait ? impossible : empties).push_back(i);
    } else if (is_put(call.op) || !call.pending()) {
      valued.push_back(i);
      puts += is_put(call.op) ? 1U : 0U;
    } else if (is_take(call.op)) {
      pending_takes.push_back(i);
    }
  }
  const Groups values(std::move(valued), [&](std::uint32_t i) {
    return (is_put(calls[i].op) ? calls[i].arguments[0] : calls[i].response).bits();
  });
  all.reserve(puts);
  for (std::size_t i = 0; i < values.size() && !repeats; ++i) {
    values.prefetch_after(i, {}, spans);
    add(ops, values[i]);
  }
}

void Elements::add(std::span<const Op> ops, std::span<const std::uint32_t> members) {
  Element element;
  element.first_peek = static_cast<std::uint32_t>(peeks.size());
  std::uint32_t first_end = Span::open;
  bool taken_twice = false;
  for (const std::uint32_t call : members) {
    const Op op = ops[call];
    first_end = std::min(first_end, spans[call].last);
    if (is_put(op)) {
      repeats |= element.put != no_call;
      element.put = call;
    } else if (op == Op::peek) {
      peeks.push_back(call);
    } else {
      taken_twice |= element.take != no_call;
      element.take = call;
    }
  }
  element.end_peek = static_cast<std::uint32_t>(peeks.size());
  // A pending put whose element nobody sees is dropped.
  if (first_end == Span::open) return;
  element.out = {end, end};
  if (element.take != no_call)
    element.out = {spans[members.back()].first, spans[element.take].last};
  if (element.put != no_call) element.in = {spans[element.put].first, first_end};
  if (element.put == no_call || taken_twice || element.in.first > first_end ||
      element.out.first > element.out.last) {
    if (impossible.empty()) impossible.push_back(members[0]);
    return;
  }
  all.push_back(element);
}

std::uint32_t Elements::seen_by(const Element& element) const {
  std::uint32_t instant = element.out.last;
  for (const std::uint32_t peek : peeks_of(element)) instant = std::min(instant, spans[peek].last);
  return instant;
}

void Elements::set_pending_take(Element& element, std::uint32_t take) const {
  element.take = take;
  element.out.first = take == no_call ? end : std::max(spans[take].first, element.in.first);
  for (const std::uint32_t peek : peeks_of(element))
    element.out.first = std::max(element.out.first, spans[peek].first);
}

BigVector<Timetable::Entry> Timetable::sorted() && {
  std::erase_if(entries_, [](const Entry& entry) { return entry.call == no_call; });
  entries_ = gather<Entry>(
      entries_, sorted_order(entries_.size(), [&](std::uint32_t i) { return entries_[i].rank; }));
  return gather<Entry>(entries_, sorted_order(entries_.size(), [&](std::uint32_t i) {
                         return entries_[i].instant;
                       }));
}

}  // namespace jostle

#pragma once

#include <cstdint>
#include <span>

#include "check/models/model.hpp"
#include "check/parts/part.hpp"

// The calls on a container with distinct values, seen as the lives of its elements.
namespace jostle {

inline constexpr std::uint32_t no_call = UINT32_MAX;

/// Its windows are narrowed by the rule that the put comes first and the take last.
struct Element {
  Span in;
  /// For an element that stays, the instant after all others.
  Span out;
  std::uint32_t put = no_call;
  std::uint32_t take = no_call;
  std::uint32_t first_peek = 0;
  std::uint32_t end_peek = 0;

  /// Whether all its calls share an instant.
  bool is_fleeting() const { return out.first <= in.last; }
};

struct Elements {
  std::span<const Span> spans;
  /// By ascending value.
  BigVector<Element> all;
  /// Element by element, each one's in the order of invocation.
  Indices peeks;
  Indices empties;
  /// Reports of full, and those of empty that the model excuses. Without a bound they fit anywhere.
  Indices refusals;
  Indices pending_takes;
  /// The instant after all others.
  std::uint32_t end = 0;
  /// A value is put twice, so there are no elements to speak of.
  bool repeats = false;
  /// Calls that are wrong in any order, such as two takes of one element.
  Indices impossible;

  Elements(const Part& part, const Model& model);

  std::span<const std::uint32_t> peeks_of(const Element& element) const {
    return std::span(peeks).subspan(element.first_peek, element.end_peek - element.first_peek);
  }
  Span window_of_peek(std::uint32_t peek, const Element& element) const {
    return {std::max(spans[peek].first, element.in.first),
            std::min(spans[peek].last, element.out.last)};
  }
  /// The last instant by which the element must have reached the exit.
  std::uint32_t seen_by(const Element& element) const;
  /// Lets an element that stays leave by a pending take instead, or by none again.
  void set_pending_take(Element& element, std::uint32_t take) const;

 private:
  void add(std::span<const Op> ops, std::span<const std::uint32_t> members);
};

/// Where each call of a legal order goes: by instant, and within that by rank.
class Timetable {
 public:
  void add(std::uint32_t call, std::uint32_t element, std::uint32_t instant, std::int64_t rank) {
    entries_.push_back({instant, call, element, rank});
  }

  /// For stacks and priority queues, where an element of higher `height` hides a lower one. Within
  /// an instant, those that leave go first, from the top down; then the others, from the bottom up.
  static std::int64_t nested_rank(std::size_t height, bool leaves_now) {
    return leaves_now ? -1 - static_cast<std::int64_t>(height) : static_cast<std::int64_t>(height);
  }

  struct Entry {
    std::uint32_t instant;
    std::uint32_t call;
    std::uint32_t element;
    std::int64_t rank;
  };
  /// Calls of equal instant and rank stay in the order in which they were added.
  BigVector<Entry> sorted() &&;

 private:
  BigVector<Entry> entries_;
};

/// Elements that have no legal order even among themselves. Empty if all have one.
using Knot = Indices;

// Each leaves the reports of empty aside, and fills the timetable if there is one.
Knot order_queue(const Elements& elements, Timetable* timetable);
Knot order_stack(const Elements& elements, Timetable* timetable);
Knot order_priority_queue(const Elements& elements, Timetable* timetable);

}  // namespace jostle

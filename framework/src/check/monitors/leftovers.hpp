#pragma once

#include "check/monitors/elements.hpp"

namespace jostle {

/// An element that no finished call takes.
struct Leftover {
  std::uint32_t element = 0;
  /// A pending take must have removed it by this instant, or it is in the way of `blocked`.
  std::uint32_t deadline = Span::open;
  std::uint32_t blocked = no_call;
};

/// The most urgent first. A deadline is certain, but the true one may be earlier.
BigVector<Leftover> leftovers_by_deadline(const Elements& elements, Family family);

}  // namespace jostle

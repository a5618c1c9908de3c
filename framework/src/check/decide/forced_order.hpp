#pragma once

#include "check/models/model.hpp"
#include "check/parts/part.hpp"

namespace jostle {

/// Derives the order that FIFO queues force on calls beside each thread's own: elements leave in
/// the order in which they came, and none is inside at a report of empty. If that order has a
/// cycle, returns the calls that it rests on, else none. They are suspects, as in suspects.hpp.
Indices forced_order_cycle(std::span<const Call> calls, const Models& models, Instant deadline);

}  // namespace jostle

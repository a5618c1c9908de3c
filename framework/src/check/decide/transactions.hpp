#pragma once

#include "check/models/machine.hpp"
#include "check/parts/part.hpp"

// Serializability. In a part with `transactions`, a call's `thread` is its transaction, each
// transaction's calls stand together, and they share its span.
namespace jostle {

/// A call that names no transaction is one of its own. `origin` points into the history, and does
/// not ascend.
Excerpt as_transactions(const History& history, bool in_real_time);

Decision search_transactions(const Part& part, Machine& objects, const Budget& budget,
                             bool wants_order);

}  // namespace jostle

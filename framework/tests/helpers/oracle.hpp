#pragma once

#include <span>

#include "check/models/model.hpp"
#include "check/parts/condition.hpp"

// The conditions straight from their definitions, by trying every order.
namespace jostle::testing {

/// For at most 32 calls.
Verdict exhaustive_verdict(const History& history, const Models& models, Condition condition);

/// Whether the order has every finished call once, keeps what the condition keeps, and is legal.
bool is_legal_order(const History& history, const Models& models, Condition condition,
                    std::span<const std::uint32_t> order);

}  // namespace jostle::testing

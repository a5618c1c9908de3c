#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "engines/fibers/primitives/order_table.hpp"

// The memory orders of an operation as a set of what they give, so that a weaker one is a subset.
namespace jostle {

using Strength = std::uint8_t;

namespace gives {
inline constexpr Strength acquire = 1;
inline constexpr Strength release = 2;
inline constexpr Strength seq_cst = 4;
inline constexpr Strength acquire_on_failure = 8;
inline constexpr Strength seq_cst_on_failure = 16;
inline constexpr Strength all = 31;
}  // namespace gives

/// What one step of weakening takes away, with all that rests on it. The dearest goes first. A CAS
/// never fails with more than it succeeds with, which older compilers refuse.
inline constexpr std::array<Strength, 5> weakening_steps{
    gives::seq_cst | gives::seq_cst_on_failure,
    gives::seq_cst_on_failure,
    gives::seq_cst_on_failure | gives::acquire_on_failure,
    gives::all & ~gives::release,
    gives::release | gives::seq_cst | gives::seq_cst_on_failure,
};

constexpr bool is_within(Strength weaker, Strength stronger) { return (weaker & ~stronger) == 0; }

Strength strength_of(AtomicKind kind, MemoryOrders orders);
MemoryOrders orders_of(Strength strength);
/// The strongest of those that are weaker, and no weaker than the floor.
std::vector<Strength> next_weaker(Strength strength, Strength floor);

}  // namespace jostle

#pragma once

#include <cstdint>

// How much must have been tried before a guarantee is said to hold. After n passes, a fault that
// shows in 3 of n tries or more would have been seen with 95% confidence. docs/results.md compares
// these numbers with how rarely the faults of the bundled objects show.
namespace jostle::floors {

/// Calls that overlapped another, for the conditions, a promise and the marks.
inline constexpr std::uint64_t overlapping_calls = 10'000;
/// For crashes, leaks, races and weak memory.
inline constexpr std::uint64_t rounds = 500;
/// For each progress guarantee.
inline constexpr std::uint64_t trials = 100;
/// The same, of the trials that were aimed at one method.
inline constexpr std::uint64_t trials_of_a_method = 30;

}  // namespace jostle::floors

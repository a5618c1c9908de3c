#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "engines/common/options.hpp"

// Who gets how much of a run, and why.
namespace jostle::budget {

// Between the engines.

/// Fibers find most faults sooner, and with a trace. Real threads see what fibers cannot.
inline constexpr double real_threads = 0.4;
/// Fibers go first, since they show most faults within milliseconds. Real threads then start from
/// the same warm starts, and the fibers look for a trace of what those find.
inline Seconds first_on_fibers(Seconds whole, bool until_found) {
  return std::min(whole * 0.35, Seconds(until_found ? 0.4 : 2));
}
inline Seconds first_on_real_threads(Seconds whole, bool until_found) {
  return std::min(whole * real_threads, Seconds(until_found ? 0.25 : 1));
}
/// What is left at the end goes to real threads, unless it is too little to start them.
inline constexpr double least_worth_starting = 0.1;
/// Fibers end a litmus program by themselves, and leave the rest to the hardware.
inline constexpr double litmus_on_fibers = 0.5;
/// A child that has all the time must still hand in its result before the end.
inline constexpr double all_but_handing_in = 0.98;

/// With no --time, a machine may be ten times as slow as usual and still give the same verdicts.
inline constexpr Seconds longest_by_default{20};
/// The fibers' turn in such a longer run, after which the verdicts are looked at again.
inline constexpr Seconds extension{1};

// On real threads.

/// The freeze test finds a lock in a few tries. Confirming a stall may take it longer.
inline constexpr double freeze_test = 0.06;
inline constexpr double freeze_test_at_most = 0.5;
/// A stall takes a tenth of a second to confirm, which a very short run cannot spare.
inline constexpr Seconds least_for_freeze_test{0.3};
/// Kept back for making witnesses.
inline Seconds for_witnesses(Seconds whole) { return std::min(whole / 25, Seconds(0.2)); }
/// Batches are long enough to pay for waking the threads, and short enough to take turns.
inline Seconds for_a_batch(Seconds whole) { return std::min(whole / 20, Seconds(0.04)); }
/// The CPUs' counters are compared again after this long, which takes about a hundredth of it.
inline Seconds between_clock_checks(Seconds check) {
  return std::clamp(100 * check, Seconds(0.05), Seconds(2));
}
/// A round that is hard to decide gives way to the many that are not.
inline Seconds for_deciding(Seconds whole, bool is_long) {
  return std::min(whole, Seconds(10)) / (is_long ? 20 : 200);
}
/// A batch that ends late is still judged for this long.
inline Seconds for_late_deciding(Seconds whole) { return whole / 50; }
/// Even an easy round takes a search up to half a microsecond for each call. It gets several times
/// that, whatever time is left: to give up on it would waste its run.
inline Seconds least_for_deciding(std::size_t calls) {
  return std::min(static_cast<double>(calls) * Seconds(3e-6), Seconds(0.25));
}

// On fibers, which search in slices, each in fresh processes.

/// The first slice is short, so that what is easy to find is shown soon.
inline Seconds first_slice(Seconds whole) { return std::min(whole / 6, Seconds(0.1)); }
inline Seconds next_slice(Seconds slice, Seconds whole) {
  return std::min({2 * slice, whole / 3, Seconds(5)});
}
/// A shorter slice would not pay for its processes.
inline Seconds shortest_slice(Seconds slice, Seconds whole) {
  return std::min(whole / 50, slice / 2);
}
/// However late a search starts, its first rounds get this long.
inline constexpr Seconds least_for_a_search{0.02};
/// For shrinking what one slice found.
inline Seconds for_shrinking(Seconds whole) { return std::min(whole / 5, Seconds(1)); }
/// A late finding is shrunk a little too, even if the run then ends that much later.
inline Seconds least_for_shrinking(Seconds whole) { return for_shrinking(whole) / 4; }
/// Kept back from the search, for its results to come in.
inline Seconds for_last_results(Seconds whole) { return std::min(whole / 100, Seconds(0.05)); }
/// Of the time that is left, so that there is some for the replays.
inline constexpr double shrinking_of_rest = 0.7;
/// How much CPU time past its end a child may take to hand in, before it is killed.
inline constexpr Seconds for_handing_in{0.6};

/// The shares of one slice. They add up to 1.
struct Shares {
  double ordinary;
  double progress;
  double cpp_model;
};
/// Trials get more until there have been enough for a verdict. After that a twentieth gives
/// thousands.
constexpr Shares shares_of_slice(bool has_weak_memory, bool has_trials, bool lacks_trials) {
  if (!has_trials) return has_weak_memory ? Shares{0.65, 0, 0.35} : Shares{1, 0, 0};
  if (!has_weak_memory) return lacks_trials ? Shares{0.5, 0.5, 0} : Shares{0.94, 0.06, 0};
  return lacks_trials ? Shares{0.35, 0.45, 0.2} : Shares{0.69, 0.06, 0.25};
}

// Within the ordinary search, by steps. Random plans get the rest.

/// Exhaustive search of tiny plans.
inline constexpr double covering = 0.1;
/// It spends many rounds on one plan, and the easiest faults need many plans.
inline constexpr std::uint64_t rounds_before_covering = 256;
inline constexpr double warm_starts = 0.45;
inline constexpr double cpp_warm_starts = 0.2;
/// Faults that need no depth are found first, as soon as without guidance.
inline constexpr std::uint64_t rounds_before_guidance = 8000;
inline constexpr std::uint64_t most_steps_at_a_warm_start = 200'000;
/// For a prefix's first call of thousands of steps, such as the first growth of a large table.
inline constexpr std::uint64_t most_steps_at_a_long_call = 6'000'000;
/// The turns that `mixed` gives its strategies, by the measurement in docs/figures.md. An object's
/// round is slower under `uniform`, which chooses at every step, so that gets the fewest.
inline constexpr std::array strategies_of_objects{StrategyKind::pct, StrategyKind::random,
                                                  StrategyKind::pct, StrategyKind::uniform,
                                                  StrategyKind::pct, StrategyKind::random};
inline constexpr std::array strategies_of_programs{StrategyKind::uniform, StrategyKind::pct,
                                                   StrategyKind::uniform, StrategyKind::random,
                                                   StrategyKind::uniform, StrategyKind::pct};

/// What differs between the kinds of subject.
struct Tuning {
  std::span<const StrategyKind> strategies;
  /// The share of the schedules that reached something new.
  double variations;
  /// One plan in so many also switches threads before plain accesses.
  std::uint32_t plain_steps_one_in;
  /// With the verdicts and any timeline above it, a trace of so many lines fits on a tall screen.
  std::size_t trace_lines;
};
inline constexpr Tuning for_objects{strategies_of_objects, 0.1, 6, 22};
/// A program has no warm starts and no other plans to try, and often shares plain variables with no
/// lock at all.
inline constexpr Tuning for_programs{strategies_of_programs, 0.6, 2, 40};

/// A program that prints more than so many different things is not printing outcomes.
inline constexpr std::size_t most_outcomes = 1000;
/// Each trace takes a round, and room in the result.
inline constexpr std::size_t most_traced_outcomes = 16;

// Where each round has a process of its own.

/// Unless --patience is given, no run of a test may take longer. Tests that take a second by
/// themselves are common, and take many under any race detector.
inline constexpr Seconds longest_test_run{60};
/// Once one has finished, a run that takes this much longer than the slowest will not end.
inline Seconds longest_after(Seconds slowest) { return 10 * slowest + Seconds(1); }
/// For each finding. It comes on top of a test's time.
inline constexpr std::uint64_t runs_for_shrinking = 400;
inline Seconds for_shrinking_runs_of(Seconds one) {
  return std::clamp(60 * one, Seconds(1), Seconds(15));
}
/// Beyond this a fork costs little, and the usual strategies cover little of the round.
inline constexpr std::uint64_t steps_worth_a_process = 50'000;

// With --weaken.

/// Unless --time is given. It mostly ends sooner.
inline constexpr Seconds weakening{27};
inline Seconds as_written(Seconds whole) {
  return std::min(whole / 4, std::max(whole / 14, Seconds(2)));
}
/// Enough for the faults that are known, and for easy new ones. Hard ones are looked for only under
/// the weakest orders, where they show soonest.
inline Seconds for_a_trial(Seconds whole) {
  return std::clamp(whole / 400, Seconds(0.04), Seconds(1));
}
/// Time is left for a second attempt, in case this one finds a fault.
inline Seconds for_final_trial(Seconds whole, Seconds left) {
  return std::min(whole * 0.35, left * 0.7);
}
inline Seconds least_for_final_trial(Seconds whole) { return whole * 0.08; }
/// The random rounds that must back the loss of a seq_cst, where no verification reaches every
/// site.
inline constexpr std::uint64_t rounds_to_drop_seq_cst = 100'000;
/// How often a search follows the turns of a fault that other orders had, with other stale loads.
inline constexpr std::uint64_t rounds_for_a_cpp_lead = 32;

// With --rounds, counts take the place of times.

inline constexpr std::uint64_t rounds_of_first_slice = 1 << 13;
inline constexpr std::uint64_t most_rounds_of_slice = 1 << 22;
/// A slice is split among searches of at least this many rounds, whatever the number of CPUs.
inline constexpr std::uint64_t least_rounds_of_search = 1 << 12;
inline constexpr std::uint64_t most_searches = 16;
/// A progress trial costs about as much as this many rounds.
inline constexpr std::uint64_t rounds_for_a_trial = 20;
/// About a tenth of a second's worth.
inline constexpr std::uint64_t steps_for_shrinking = 2'000'000;
/// Real threads size their batches as in a run of this length.
inline constexpr Seconds nominal_time{2};

}  // namespace jostle::budget

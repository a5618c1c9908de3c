#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "engines/fibers/runtime/runtime.hpp"
#include "support/random.hpp"
#include "workload/plan.hpp"

namespace jostle {

/// When a thread's turn in the adversary's cycle ends.
enum class Pace : std::uint8_t {
  /// It gets no turn after its lead.
  stopped,
  steps,
  /// After so many steps that change memory or a lock.
  changes,
  /// Just before a step that may write.
  before_write,
  /// After so many whole calls, and `extra` steps into the next.
  calls,
};

struct Actor {
  /// The methods that it calls, over and over.
  std::vector<std::uint16_t> pattern;
  /// The steps that it takes before the cycles start.
  std::uint32_t lead = 0;
  Pace pace = Pace::steps;
  std::uint32_t count = 1;
  std::uint32_t extra = 0;
};

/// One attempt to keep a call from finishing: after a lead, the threads take turns in a fixed
/// cycle.
struct Trial {
  std::uint32_t capacity = 0;
  /// Elements put in beforehand.
  std::uint32_t filling = 0;
  std::uint32_t keys = 1;
  /// The thread that the trial is aimed at. Its turn comes last.
  std::uint32_t target = 0;
  std::vector<Actor> actors;

  /// Whether the threads that the subject starts are stopped too, as some of the actors are.
  bool stops_threads() const;
  /// Cycles in which the threads may still finish calls, before any is expected to be held.
  std::uint32_t grace() const;
  /// With calls for so many cycles. Nothing if the object cannot take that many.
  std::optional<Plan> plan(const Subject& subject, std::uint64_t cycles) const;

  std::vector<std::uint32_t> to_numbers() const;
  /// Nothing if they are no trial of this subject.
  static std::optional<Trial> from_numbers(std::span<const std::uint32_t> numbers,
                                           const Subject& subject);
};

/// A trial by the adversary of this progress guarantee. Nothing if `threads` are too few for it.
std::optional<Trial> random_trial(Guarantee guarantee, const Subject& subject, std::size_t threads,
                                  std::span<const MethodSteps> steps, Random& random);

}  // namespace jostle

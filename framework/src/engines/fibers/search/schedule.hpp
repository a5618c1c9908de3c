#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engines/fibers/primitives/order_table.hpp"
#include "engines/fibers/progress/trial.hpp"
#include "engines/fibers/runtime/runtime.hpp"
#include "result/kind.hpp"

namespace jostle {

/// How a round in a process of its own begins, before the turns of its schedule.
struct Opening {
  static constexpr std::uint64_t to_the_end = std::uint64_t{1} << 40;

  /// For so many steps it is the random schedule of this seed.
  std::uint32_t seed = 0;
  std::uint64_t steps = 0;
  /// The seed of what a test gets from the system as random.
  std::uint32_t entropy = 0;
};

/// All that it takes to see a finding again.
struct Schedule {
  Kind kind = {};
  /// For a progress finding, which then needs none of the rest.
  std::optional<Trial> trial = {};
  Plan plan = {};
  RoundMode mode = {};
  std::vector<Turn> turns = {};
  std::vector<std::uint32_t> choices = {};
  /// The memory orders that --weaken had changed.
  OrderTable::Changes orders = {};
  VirtualTime max_delay = no_timeout;
  /// Only a round in a process of its own has one.
  std::optional<Opening> opening = {};
  /// Nothing if the subject has not read the clock.
  std::optional<StartTime> start = {};

  RoundLimits limits(Instant deadline, Seconds patience) const {
    return {deadline, patience, max_delay, start.value_or(StartTime())};
  }
  /// The round that the runtime has just run.
  static Schedule of(Kind kind, const Plan& plan, const Runtime& runtime);
};

/// Letters, digits, '-' and '_', starting with a version.
std::string to_token(const Schedule& schedule, const Subject& subject);
/// Whether it is whole, and was made by a scenario of this name.
bool is_token_of(std::string_view token, std::string_view scenario);
/// Rejects a token that does not fit the subject.
Schedule from_token(std::string_view token, const Subject& subject);

}  // namespace jostle

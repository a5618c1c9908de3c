#pragma once

#include <optional>
#include <span>
#include <vector>

#include "engines/fibers/watchers/step.hpp"

// Which steps of a trace explain its fault.
namespace jostle {

/// A call by its thread, and its number there.
using CallNumber = std::pair<std::uint32_t, std::uint32_t>;

struct Emphasis {
  /// A thread is held up after the one step, and goes on at the other, or never.
  struct Preemption {
    std::size_t last;
    std::size_t resumed;
  };

  std::vector<bool> is_minor;
  /// The one during which the others do most to what the held thread works on.
  std::optional<Preemption> preemption;
};

/// `at_fault` and `of_executor` have a flag for each step; the latter are shown only if they must
/// be. `witness` ends with the call that is accused. What matters is never minor, and other steps
/// fill up to `lines`, where a run of minor steps takes one.
Emphasis emphasize(std::span<const Step* const> steps, const std::vector<bool>& at_fault,
                   const std::vector<bool>& of_executor, std::span<const CallNumber> witness,
                   std::size_t lines);

}  // namespace jostle

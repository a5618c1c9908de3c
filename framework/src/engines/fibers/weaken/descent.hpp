#pragma once

#include <functional>
#include <span>

#include "engines/fibers/weaken/order_sites.hpp"

namespace jostle {

/// Looks for the weakest assignment that survives. It rests on one fact: weaker orders only add
/// executions, so all that is weaker than a refuted assignment is refuted too.
class Descent {
 public:
  /// Tries an assignment. False if it is refuted, or if there is no time to try it.
  using Survives = std::function<bool(const Assignment&)>;

  explicit Descent(Survives survives) : survives_(std::move(survives)) {}

  /// Weakens `start`, which survives, until no single step toward the floor does.
  Assignment weaken(Assignment start, const Assignment& floor) const;
  /// The same, but first it takes as many sites as it can all the way to the floor.
  Assignment keep_fewest(Assignment start, const Assignment& floor) const;

 private:
  void take_step(Assignment& current, const Assignment& floor, Strength step) const;
  void try_together(Assignment& current, const Assignment& goal,
                    std::span<const std::size_t> sites) const;

  Survives survives_;
};

/// The sites at which two assignments of the same length differ.
std::vector<std::size_t> differences(const Assignment& a, const Assignment& b);

}  // namespace jostle

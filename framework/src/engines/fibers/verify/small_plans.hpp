#pragma once

#include <optional>
#include <vector>

#include "engines/fibers/loops/hypotheses.hpp"
#include "workload/planner.hpp"

namespace jostle {

/// Numbers all plans of so many threads in which the busiest makes exactly so many calls, on an
/// empty object. Each ends with a read-out by one thread. Values are distinct, and there are two
/// keys.
class SmallPlans {
 public:
  SmallPlans(const Subject& subject, std::size_t threads, std::size_t calls);

  /// Nothing if they are too many to number.
  std::optional<std::uint64_t> numbers() const { return numbers_; }
  /// False for a number that stands for no plan, or for the same as another with threads
  /// swapped that nothing is known to tell apart.
  bool make(std::uint64_t number, Hypotheses& hypotheses, Plan& plan);

 private:
  /// Its arguments that are to be fresh values are 0, or 1 for a high one.
  void add_variants(std::size_t thread, Action action, std::size_t argument);
  void fill_in_values(Plan& plan) const;
  bool can_finish(const Plan& plan) const;

  const Subject& subject_;
  Planner planner_;
  std::size_t calls_;
  /// For each thread, the calls that it may make, and how many sequences of them there are.
  std::vector<std::vector<Action>> menus_;
  std::vector<std::uint64_t> sequences_;
  std::optional<std::uint64_t> numbers_;
};

}  // namespace jostle

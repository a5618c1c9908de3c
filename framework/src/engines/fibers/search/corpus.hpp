#pragma once

#include <vector>

#include "engines/fibers/search/schedule.hpp"
#include "workload/planner.hpp"

namespace jostle {

/// The schedules that reached something new, from which the search makes more like them.
class Corpus {
 public:
  explicit Corpus(const Subject& subject) : subject_(subject) {}

  void add(Schedule schedule);
  bool is_empty() const { return schedules_.empty(); }
  /// One of them, the newer the likelier, perhaps with a call dropped, repeated or moved.
  Schedule vary(Random& random) const;

 private:
  void vary_plan(Plan& plan, Random& random) const;

  const Subject& subject_;
  std::vector<Schedule> schedules_;
};

}  // namespace jostle

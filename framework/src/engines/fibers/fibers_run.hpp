#pragma once

#include <memory>

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Searches schedules, shrinks what it finds, and adds it all to the result. It may be run several
/// times, and goes on where it left off.
class FibersEngine {
 public:
  FibersEngine(const Subject& subject, const RunOptions& options, Instant start, Result& result);
  FibersEngine(const FibersEngine&) = delete;
  FibersEngine& operator=(const FibersEngine&) = delete;
  ~FibersEngine();

  void run_until(Instant deadline);

 private:
  class Searches;

  std::unique_ptr<Searches> searches_;
};

}  // namespace jostle

#pragma once

#include "engines/common/options.hpp"
#include "engines/fibers/verify/execution_collector.hpp"
#include "engines/fibers/verify/shared_work.hpp"
#include "engines/fibers/verify/small_plans.hpp"
#include "support/status_line.hpp"

namespace jostle {

/// One process's part in covering all executions of some plans.
class VerifyWorker {
 public:
  /// What the processes of one search share.
  struct Search {
    SmallPlans& plans;
    Hypotheses& hypotheses;
    SharedWork& work;
    /// On the tries of a loop, and on early timeouts.
    std::size_t bound;
    Instant deadline;
  };

  VerifyWorker(const Subject& subject, const RunOptions& options, const Result& known,
               Instant start, const Search& search);

  /// With a title, it shows the progress of all on a terminal.
  SearchResult run(const std::string& title);

 private:
  void walk(const SharedWork::Task& task);
  void share(std::uint64_t plan);
  void look_up();
  bool has_found_enough();

  const Subject& subject_;
  SmallPlans& plans_;
  SharedWork& work_;
  const Result& known_;
  bool ends_when_found_;
  std::size_t findings_ = 0;
  Instant began_ = now();
  Instant deadline_;
  SearchResult output_;
  Verification verification_;
  Runtime runtime_;
  ReducedSearch search_;
  ExecutionCollector collector_;
  Plan plan_;
  std::vector<SharedWork::Task> tasks_;
  std::string title_;
  StatusLine status_;
  Instant shown_at_ = now();
  std::uint64_t reported_ = 0;
};

}  // namespace jostle

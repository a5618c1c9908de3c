#pragma once

#include <map>
#include <vector>

#include "engines/common/child_tasks.hpp"
#include "engines/common/options.hpp"
#include "engines/fibers/search/sample_collector.hpp"
#include "result/result.hpp"

namespace jostle {

/// Of each search: what it found, and the kinds that count only if they show in a fresh process.
using SearchResults = std::vector<std::pair<Result, std::vector<Kind>>>;

/// Ends the child process of a search.
[[noreturn]] void hand_in(const SearchResult& output, MessageBuffer& messages);
/// Of what it has handed in.
std::vector<Kind> doubtful_kinds(const MessageBuffer& messages);

/// Shrinks what searches have found, replays it in a fresh process as `--replay` will do, and only
/// then lets it into the result.
class Refiner {
 public:
  Refiner(const Subject& subject, const RunOptions& options, Result& result);

  void refine(SearchResults searches, Instant until);
  std::size_t cpus() const { return topology_.cpus().size(); }
  /// For each child process that runs fibers.
  void confine_child() const;

 private:
  std::vector<Schedule> worth_refining(const SearchResults& searches);
  void shrink_in_child(const Schedule& schedule, Instant until, MessageBuffer& messages) const;
  void admit(Result output, const std::vector<Kind>& doubtful,
             const std::map<Kind, Finding>& refined);
  void withdraw(const Finding& finding, Result& output);

  const Subject& subject_;
  const RunOptions& options_;
  Result& result_;
  Topology topology_;
  std::map<Kind, int> attempts_;
};

/// Repeats the schedule of `options.replay`. Under a debugger it runs in this very process.
void replay_on_fibers(const Subject& subject, const RunOptions& options, Result& result);

}  // namespace jostle

#pragma once

#include <map>
#include <vector>

#include "engines/common/message_buffer.hpp"
#include "engines/common/options.hpp"
#include "engines/fibers/search/schedule.hpp"
#include "support/topology.hpp"

namespace jostle {

/// Ends the child process of a search.
[[noreturn]] void hand_in(const Result& found, MessageBuffer& messages);

/// Shrinks what searches have found, and replays it as `--replay` will do: in a fresh process, with
/// no other running. Only what shows again gets into the result. The rest is a doubt.
class Refiner {
 public:
  Refiner(const Subject& subject, const RunOptions& options, Result& result);

  void refine(std::vector<Result> searches, Instant until);
  /// For findings whose rounds are to be run in another way from now on.
  void forget_attempts() { attempts_.clear(), ordinary_cause_.reset(); }
  /// Whether a finding of this kind has shown again, perhaps as another.
  bool has_confirmed(Kind kind) const {
    return result_.finding(kind) != nullptr || (kind == weak_memory_safe && ordinary_cause_);
  }

  std::size_t cpus() const { return topology_.cpus().size(); }
  /// For each child process that runs fibers.
  void confine_child() const;

 private:
  std::vector<Schedule> worth_refining(const std::vector<Result>& searches);
  void shrink_in_child(const Schedule& schedule, Instant until, MessageBuffer& messages) const;
  void admit(Result output, const std::map<Kind, Finding>& refined);

  const Subject& subject_;
  const RunOptions& options_;
  Result& result_;
  Topology topology_;
  std::map<Kind, int> attempts_;
  /// What a failure on weak memory has turned out to be.
  std::optional<Finding> ordinary_cause_;
};

}  // namespace jostle

#pragma once

#include <list>
#include <optional>

#include "suite/test_process.hpp"

namespace jostle {

/// The work on one test: its search, perhaps in several processes, and then for each finding a
/// replay in a fresh one, which either gives it its trace or withdraws it.
class TestJob {
 public:
  /// `test.request` is whole.
  TestJob(const TestCase& test, const Topology& cpus);

  /// Takes in what has ended, and starts what comes next. False once there is nothing more.
  bool advance();
  /// Starts one more search beside the first, if that is worth it.
  bool add_copy();
  std::size_t processes() const { return running_.size(); }
  const TestCase& test() const { return test_; }

  /// Once it is over, with its verdicts settled.
  Result take_result();

 private:
  void take_search(TestProcess& process);
  void take_replay(TestProcess& process);
  void start_next_replay();

  const TestCase& test_;
  const Topology& cpus_;
  Instant start_ = now();
  std::list<TestProcess> running_;
  std::uint64_t searches_ = 1;
  bool is_stopping_ = false;
  /// The kinds that are still to be replayed, once all searches have ended. The last is running.
  std::optional<std::vector<Kind>> to_replay_;
  Result result_;
};

}  // namespace jostle

#include "suite/test_job.hpp"

#include "result/doubts.hpp"
#include "result/verdicts.hpp"
#include "support/interrupt.hpp"
#include "support/machine.hpp"
#include "support/random.hpp"

namespace jostle {

TestJob::TestJob(const TestCase& test, const Topology& cpus) : test_(test), cpus_(cpus) {
  result_.provenance.started = utc_now();
  running_.emplace_back(test, test.request, cpus);
}

bool TestJob::add_copy() {
  // It must pay for starting the executable again.
  constexpr Seconds least_time{0.3};
  TestRequest request = test_.request;
  RunOptions& options = request.options;
  options.time -= now() - start_;
  if (to_replay_ || is_stopping_ || test_.is_serial || options.rounds != 0 ||
      options.time < least_time || searches_ != running_.size() ||
      !running_.front().may_be_copied())
    return false;
  request.is_copy = true;
  options.seed = mix(options.seed + searches_++);
  running_.emplace_back(test_, std::move(request), cpus_);
  return true;
}

bool TestJob::advance() {
  const bool has_enough = test_.request.options.until_found && !result_.findings.empty();
  if (!to_replay_ && (interrupted() || has_enough) && !std::exchange(is_stopping_, true)) {
    for (TestProcess& process : running_) process.child().terminate();
  }
  running_.remove_if([&](TestProcess& process) {
    if (!process.child().has_ended()) return false;
    to_replay_ ? take_replay(process) : take_search(process);
    return true;
  });
  if (running_.empty()) start_next_replay();
  return !running_.empty();
}

void TestJob::take_search(TestProcess& process) {
  try {
    Result own = process.result();
    result_.fibers.replayed = own.fibers.replayed;
    // Of two tokens for one kind, the shorter has the fewer switches.
    for (const Finding& finding : own.findings) {
      const auto known = std::ranges::find(result_.findings, finding.kind, &Finding::kind);
      if (known != result_.findings.end() && !finding.replay.empty() &&
          finding.replay.size() < known->replay.size())
        known->replay = finding.replay;
    }
    result_.merge(std::move(own));
  } catch (const InputError& error) {
    if (!test_.request.options.replay.empty()) throw;
    if (!is_stopping_) result_.warn(error.what());
  }
}

void TestJob::start_next_replay() {
  if (!to_replay_) {
    to_replay_.emplace();
    for (const Finding& finding : result_.findings) {
      if (!finding.replay.empty() && result_.fibers.replayed.empty())
        to_replay_->push_back(finding.kind);
    }
  }
  if (to_replay_->empty()) return;
  TestRequest request = test_.request;
  request.options.replay = result_.finding(to_replay_->back())->replay;
  running_.emplace_back(test_, std::move(request), cpus_);
}

void TestJob::take_replay(TestProcess& process) {
  const Kind kind = to_replay_->back();
  to_replay_->pop_back();
  try {
    if (const Result replayed = process.result(); !replayed.findings.empty())
      return std::ranges::find(result_.findings, kind, &Finding::kind)
          ->take_evidence(replayed.findings[0]);
  } catch (const InputError& error) {
    result_.warn(fmt::format("a replay failed: {}", error.what()));
  }
  withdraw(kind, result_);
}

Result TestJob::take_result() {
  const TestRequest& request = test_.request;
  result_.name = request.name;
  result_.model = "test";
  result_.seed = request.options.seed;
  result_.project_folder = request.project_folder;
  result_.provenance.machine = machine_text();
  result_.interrupted = interrupted();
  for (const Guarantee guarantee : {crash_free, deadlock_free, race_free})
    result_.claims[guarantee] = Verdict::holds;
  settle_verdicts(result_);
  return std::move(result_);
}

}  // namespace jostle

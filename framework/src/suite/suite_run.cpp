#include "suite/suite_run.hpp"

#include <list>
#include <map>
#include <thread>

#include "result/status.hpp"
#include "suite/test_job.hpp"
#include "support/interrupt.hpp"
#include "support/status_line.hpp"

namespace jostle {
namespace {

class SuiteRun {
 public:
  using Deliver = std::function<void(const TestCase&, std::optional<Result>)>;

  SuiteRun(const std::vector<TestCase>& tests, const Topology& cpus, std::size_t jobs,
           const Deliver& deliver)
      : tests_(tests), cpus_(cpus), most_processes_(jobs), deliver_(deliver) {}

  void run() {
    while (!jobs_.empty() || (begun_ < tests_.size() && !interrupted())) {
      while (may_begin_next()) begin(tests_[begun_++]);
      if (begun_ == tests_.size()) add_copies();
      std::this_thread::sleep_for(std::chrono::microseconds(500));
      jobs_.remove_if([&](TestJob& job) {
        return !job.advance() && (finish(job.test(), job.take_result()), true);
      });
      show_progress();
    }
  }

 private:
  std::size_t processes() const {
    std::size_t count = 0;
    for (const TestJob& job : jobs_) count += job.processes();
    return count;
  }

  bool may_begin_next() const {
    if (begun_ == tests_.size() || interrupted() || processes() >= most_processes_) return false;
    return jobs_.empty() || (!tests_[begun_].is_serial && !jobs_.front().test().is_serial);
  }

  void begin(const TestCase& test) {
    if (test.is_fixture && test.obstacle.empty()) {
      Process fixture(test.command, [&] { test.enter(); });
      fixture.child().wait_until(Instant::max());
    }
    test.is_fixture || !test.obstacle.empty() ? finish(test, std::nullopt)
                                              : void(jobs_.emplace_back(test, cpus_));
  }

  /// CPUs that no test is left for go to those that still run.
  void add_copies() {
    for (TestJob& job : jobs_) {
      if (processes() < most_processes_) job.add_copy();
    }
  }

  void finish(const TestCase& test, std::optional<Result> result) {
    ++finished_;
    failed_ += result && status_of(*result) == claim_violated ? 1U : 0U;
    waiting_.emplace(&test, std::move(result));
    for (; !waiting_.empty() && waiting_.begin()->first == &tests_[delivered_]; ++delivered_) {
      status_.clear();
      auto next = waiting_.extract(waiting_.begin());
      if (!next.key()->is_fixture) deliver_(*next.key(), std::move(next.mapped()));
    }
  }

  void show_progress() {
    if (jobs_.empty() || now() < next_progress_) return;
    next_progress_ = after(Seconds(0.1));
    status_.show(fmt::format(
        "{:.0f} s: {} of {} done, {} failed; now {}", Seconds(now() - start_).count(), finished_,
        counted(tests_.size(), "test"), failed_, jobs_.front().test().request.name));
  }

  const std::vector<TestCase>& tests_;
  const Topology& cpus_;
  std::size_t most_processes_;
  const Deliver& deliver_;
  std::list<TestJob> jobs_;
  /// For the tests before them.
  std::map<const TestCase*, std::optional<Result>> waiting_;
  std::size_t begun_ = 0;
  std::size_t finished_ = 0;
  std::size_t failed_ = 0;
  std::size_t delivered_ = 0;
  StatusLine status_;
  Instant start_ = now();
  Instant next_progress_ = start_;
};

}  // namespace

void run_suite(const std::vector<TestCase>& tests, const Topology& cpus, std::size_t jobs,
               const std::function<void(const TestCase&, std::optional<Result>)>& deliver) {
  SuiteRun(tests, cpus, jobs, deliver).run();
}

}  // namespace jostle

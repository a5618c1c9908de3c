#include "engines/fibers/replay_run.hpp"

#include "engines/common/budget.hpp"
#include "engines/common/child_tasks.hpp"
#include "engines/fibers/processes/forked_faults.hpp"
#include "engines/fibers/search/replay.hpp"
#include "support/debugger.hpp"

namespace jostle {
namespace {

std::optional<Finding> replay_here(const Schedule& schedule, const Subject& subject,
                                   const RunOptions& options) {
  // A trace makes steps slow, and a long way to a crash must not be taken for a hang.
  const Seconds patience = std::max(options.patience, Seconds(is_crash(schedule.kind) ? 0.5 : 0));
  Runtime runtime(subject,
                  {schedule.limits(Instant::max(), patience), options.orders, !schedule.opening});
  if (!schedule.opening) return replay(schedule, subject, runtime);
  ProgramSetting setting;
  ForkedRounds rounds(subject, runtime, setting);
  return ForkedFaults(rounds).explain(schedule, budget::longest_test_run);
}

/// Time at a breakpoint is no hang, and a crash is for the debugger to catch.
std::optional<Finding> replay_for_a_debugger(const Schedule& schedule, const Subject& subject,
                                             const RunOptions& options) {
  std::optional<Finding> finding =
      schedule.opening ? replay_freshly(schedule, subject, options, [] {}) : std::nullopt;
  Runtime runtime(subject,
                  {schedule.limits(Instant::max(), Seconds::max()), options.orders, false});
  if (!schedule.opening) return replay(schedule, subject, runtime);
  ProgramSetting setting;
  ForkedRounds rounds(subject, runtime, setting);
  ForkedFaults(rounds).run_for_a_debugger(schedule, budget::longest_test_run);
  return finding;
}

}  // namespace

std::optional<Finding> replay_freshly(const Schedule& schedule, const Subject& subject,
                                      const RunOptions& options,
                                      const std::function<void()>& prepare) {
  const CapturedOutput output;
  ChildTasks tasks;
  tasks.start(
      [&](MessageBuffer& messages) {
        prepare();
        output.capture();
        Result result;
        if (std::optional<Finding> finding = replay_here(schedule, subject, options))
          result.add(std::move(*finding));
        messages.post(result);
        // The subject's destructors must not run on what a round has left behind.
        std::_Exit(0);
      },
      schedule.opening ? ChildTasks::Watch::by_itself : ChildTasks::Watch::from_outside);
  std::optional<Result> result =
      tasks.finish(now(), 4 * options.patience + Seconds(10))[0].messages.result();
  if (!result || result->findings.empty()) return std::nullopt;
  if (!schedule.opening) result->findings[0].output = output.tail();
  return std::move(result->findings[0]);
}

void replay_on_fibers(const Subject& subject, const RunOptions& given, Result& result) {
  const Schedule schedule = from_token(given.replay, subject);
  RunOptions options = given;
  std::optional<OrderTable> orders;
  if (!schedule.orders.empty()) {
    orders.emplace().set(schedule.orders);
    options.orders = &*orders;
    result.warn("this replay runs with memory orders that --weaken chose, not those of the source");
  }
  note_replay(schedule.kind,
              is_under_a_debugger() ? replay_for_a_debugger(schedule, subject, options)
                                    : replay_freshly(schedule, subject, options, [] {}),
              result);
}

}  // namespace jostle

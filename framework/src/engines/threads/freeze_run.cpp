#include "engines/threads/freeze_run.hpp"

#include "engines/common/child_tasks.hpp"
#include "engines/common/symbols.hpp"
#include "engines/threads/freeze.hpp"
#include "result/kind.hpp"

namespace jostle {

void run_freeze(const Subject& subject, const ThreadSetup& setup, std::uint64_t seed, Instant start,
                Instant until, Instant deadline, Result& result) {
  // Millions of times as long as a call takes.
  constexpr Seconds patience{0.1};
  const Shared<FreezeReport> report;
  ChildTasks tasks;
  tasks.start([&](MessageBuffer& /*messages*/) {
    silence_this_process();
    run_freeze_test(subject, setup, seed, until, patience, *report);
  });
  tasks.finish(std::min(deadline, after(1.5 * patience, until)), Seconds(0));
  result.threads.freezes += report->tries;
  if (!report->stalled) return;
  const auto name_of = [&](std::size_t method) {
    return subject.scenario().operations[method].name;
  };
  Finding finding{obstruction_free, "threads", 1, report->tries, Seconds(now() - start).count()};
  finding.witness.reason = fmt::format(
      "{}'s {} {} while {} is frozen by a signal in {}, at {}. It finishes once {} goes on.",
      thread_name(1 - report->frozen_thread), name_of(report->peer_method),
      report->peer_slept ? "sleeps with no timeout"
                         : fmt::format("spins for {} s of CPU time", patience.count()),
      thread_name(report->frozen_thread), name_of(report->frozen_method),
      Symbols().place_of(report->frames).text(), thread_name(report->frozen_thread));
  ++result.tallies[finding.kind].violated;
  ++result.fibers.methods[name_of(report->peer_method)].tallies[finding.kind].violated;
  result.add(std::move(finding));
}

}  // namespace jostle

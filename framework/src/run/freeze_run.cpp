#include "run/freeze_run.hpp"

#include "fibers/symbols.hpp"
#include "report/guarantees.hpp"
#include "run/errands.hpp"
#include "threads/freeze.hpp"

namespace jostle {

void run_freeze(const Subject& subject, const Stage& stage, std::uint64_t seed, Instant start,
                Instant until, Instant deadline, Result& result) {
  // Millions of times as long as a call takes.
  constexpr Seconds patience{0.1};
  const Shared<FreezeReport> report;
  Errands errands;
  errands.start([&](Mailbox& /*mailbox*/) {
    silence_this_process();
    run_freeze_test(subject, stage, seed, until, patience, *report);
  });
  errands.finish(std::min(deadline, after(1.5 * patience, until)), Seconds(0));
  result.freezes += report->tries;
  if (!report->stalled) return;
  const auto name_of = [&](std::size_t method) {
    return subject.scenario().operations[method].name;
  };
  Finding finding{std::string(key_of(obstruction_free)), "threads", 1, report->tries,
                  Seconds(now() - start).count()};
  finding.witness.reason = fmt::format(
      "{}'s {} {} while {} is frozen by a signal in {}, at {}. It finishes once {} goes on.",
      thread_name(1 - report->frozen_thread), name_of(report->peer_method),
      report->peer_slept ? "sleeps with no timeout"
                         : fmt::format("spins for {} s of CPU time", patience.count()),
      thread_name(report->frozen_thread), name_of(report->frozen_method),
      Symbols().place_of(report->frames).text(), thread_name(report->frozen_thread));
  ++result.tallies[finding.kind].violated;
  ++result.methods[name_of(report->peer_method)].tallies[finding.kind].violated;
  result.add(std::move(finding));
}

}  // namespace jostle

#include "engines/threads/program_run.hpp"

#include <unistd.h>

#include <thread>

#include "engines/common/budget.hpp"
#include "engines/common/outcome_text.hpp"
#include "engines/common/real_program.hpp"
#include "engines/common/thread_range.hpp"
#include "engines/common/thread_state.hpp"
#include "engines/threads/real_run.hpp"
#include "result/verdicts.hpp"
#include "support/captured_output.hpp"
#include "support/child.hpp"
#include "support/exception_text.hpp"
#include "support/interrupt.hpp"
#include "support/random.hpp"
#include "support/shared_memory.hpp"

namespace jostle {
namespace {

[[noreturn]] void run_body(const detail::Description& program, RealProgram& run) {
  run.run_in_this_process();
  // The destructors of statics belong to the process that this one is a copy of.
  on_exit([](int status, void* /*argument*/) { _exit(status); }, nullptr);
  std::set_terminate([] {
    if (std::current_exception())
      FailureNote::of_process->write("an exception, " + current_exception_text());
    std::abort();
  });
  // On a thread of its own the body may call pthread_exit.
  bool has_returned = false;
  std::thread([&] {
    program.operations[0].call(nullptr, {}, 0, 0);
    has_returned = true;
  }).join();
  // As on fibers, the other threads get a moment to end. After pthread_exit they get for ever.
  const Instant last = has_returned ? after(Seconds(0.002)) : Instant::max();
  while (threads_of(getpid()).size() > 1 && now() < last)
    std::this_thread::sleep_for(std::chrono::microseconds(20));
  _exit(0);
}

}  // namespace

void run_program_on_threads(const Subject& subject, const RunOptions& options, Instant start,
                            Instant deadline, Result& result) {
  const Instant began = now();
  const Topology topology = topology_for(options);
  const Shared<RealProgram> run;
  const CapturedOutput output;
  const Orphans orphans;
  Effort& effort = result.engines["threads"];
  for (std::uint64_t round = 0;
       (options.rounds == 0 ? round == 0 || now() < deadline : round < options.rounds) &&
       !interrupted() && result.threads.outside.empty();
       ++round) {
    new (&*run) RealProgram{mix(options.seed + options.first_round + round)};
    output.clear();
    const auto body = [&] {
      if (!options.cpus.empty()) topology.confine();
      output.capture();
      run_body(subject.scenario(), *run);
    };
    const RealRun real(body, options.rounds == 0 ? deadline : after(20 * options.patience),
                       RealRun::FirstThread::waits_for_the_rest, orphans);
    result.threads.outside = real.contact();
    if (const std::string text = effort.rounds == 0 ? output.tail() : ""; !text.empty())
      fmt::print(stderr, "{}\n", text);
    if (real.end() == RealRun::End::cut_short) {
      result.threads.stalled |=
          !interrupted() && effort.rounds == 0 &&
          (!result.engines.contains("fibers") || !result.fibers.untestable.empty());
      break;
    }
    if (run->is_dropped && run->failure.read().empty()) continue;
    effort += {1, 0, 1};
    ++result.calls;
    if (real.end() == RealRun::End::ended && real.child().exit_status() == 0) {
      ++result.tallies[deadlock_free].held;
      const std::string printed = outcome_text(
          std::span(run->printed).first(std::min<std::size_t>(run->prints, run->printed.size())));
      if (!printed.empty() &&
          (result.outcomes.size() < budget::most_outcomes || result.outcomes.contains(printed)))
        ++result.outcomes[printed].count;
      continue;
    }
    Finding finding{{}, "threads", 1, round, Seconds(now() - start).count()};
    real.end() == RealRun::End::deadlocked
        ? real.describe_hang(finding)
        : real.describe_crash(finding, run->failure.read().empty()
                                           ? real.child().fate()
                                           : printable(run->failure.read()));
    finding.output = output.tail();
    result.add(std::move(finding));
    if (options.until_found && has_shown_enough(result)) break;
  }
  effort.seconds += Seconds(now() - began).count();
}

}  // namespace jostle

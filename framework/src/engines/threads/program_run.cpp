#include "engines/threads/program_run.hpp"

#include <unistd.h>

#include <thread>

#include "engines/common/budget.hpp"
#include "engines/common/outcome_text.hpp"
#include "engines/common/real_program.hpp"
#include "engines/common/thread_range.hpp"
#include "engines/common/thread_state.hpp"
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

bool is_deadlocked(pid_t process, FirstThread first) {
  std::vector<pid_t> threads = threads_of(process);
  if (first == FirstThread::waits_for_the_rest) std::erase(threads, process);
  return !threads.empty() && std::ranges::all_of(threads, [&](pid_t thread) {
    return state_of(process, thread).asleep_for_good;
  }) && !may_await_a_timer(process);
}

}  // namespace

RunEnd await_run(Child& child, Instant deadline, FirstThread first) {
  constexpr int looks_needed = 10;
  Instant next_look = after(Seconds(0.01));
  for (int looks_asleep = 0; !child.has_ended();) {
    std::this_thread::sleep_for(std::chrono::microseconds(20));
    if (now() < next_look) continue;
    if (now() >= deadline || interrupted()) return RunEnd::cut_short;
    next_look = after(Seconds(0.002));
    looks_asleep = is_deadlocked(child.pid(), first) ? looks_asleep + 1 : 0;
    if (looks_asleep == looks_needed) return RunEnd::deadlocked;
  }
  return RunEnd::ended;
}

void run_program_on_threads(const Subject& subject, const RunOptions& options, Instant start,
                            Instant deadline, Result& result) {
  const Instant began = now();
  const Topology topology = topology_for(options);
  const Shared<RealProgram> run;
  const CapturedOutput output;
  Effort& effort = result.engines["threads"];
  for (std::uint64_t round = 0;
       (options.rounds == 0 ? round == 0 || now() < deadline : round < options.rounds) &&
       !interrupted();
       ++round) {
    new (&*run) RealProgram{mix(options.seed + options.first_round + round)};
    output.clear();
    Child child([&] {
      if (!options.cpus.empty()) topology.confine();
      output.capture();
      run_body(subject.scenario(), *run);
    });
    const RunEnd end =
        await_run(child, options.rounds == 0 ? deadline : after(20 * options.patience),
                  FirstThread::waits_for_the_rest);
    if (const std::string text = effort.rounds == 0 ? output.tail() : ""; !text.empty())
      fmt::print(stderr, "{}\n", text);
    if (end == RunEnd::cut_short) {
      result.threads.stalled |=
          !interrupted() && effort.rounds == 0 && !result.engines.contains("fibers");
      break;
    }
    effort += {1, 0, 1};
    ++result.calls;
    if (end == RunEnd::ended && child.exit_status() == 0) {
      ++result.tallies[deadlock_free].held;
      const std::string printed = outcome_text(
          std::span(run->printed).first(std::min<std::size_t>(run->prints, run->printed.size())));
      if (!printed.empty() &&
          (result.outcomes.size() < budget::most_outcomes || result.outcomes.contains(printed)))
        ++result.outcomes[printed].count;
      continue;
    }
    Finding finding{end == RunEnd::ended ? Trouble::crash : Trouble::hang, "threads", 1, round,
                    Seconds(now() - start).count()};
    if (end == RunEnd::deadlocked) {
      finding.refutes = deadlock_free;
      finding.witness.reason = "Every thread sleeps, and none can wake another.";
    } else {
      finding.witness.reason =
          fmt::format("The program ended with {}.",
                      run->failure.read().empty() ? child.fate() : printable(run->failure.read()));
    }
    finding.output = output.tail();
    result.add(std::move(finding));
    if (options.until_found && has_shown_enough(result)) break;
  }
  effort.seconds += Seconds(now() - began).count();
}

}  // namespace jostle

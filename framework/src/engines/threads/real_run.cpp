#include "engines/threads/real_run.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <thread>

#include "engines/common/symbols.hpp"
#include "engines/threads/endless_waits.hpp"
#include "engines/threads/other_stacks.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

TraceLine line_at(const Frames& frames, std::string thread, std::string text, Symbols& symbols) {
  const Place place = symbols.shown_place(frames);
  return {.thread = std::move(thread),
          .text = std::move(text),
          .place = place,
          .source = symbols.source_at(place),
          .at_fault = true,
          .stack = symbols.own_calls(frames)};
}

std::vector<TraceLine> sleepers_in(std::span<const EndlessWait> waits,
                                   std::span<const pid_t> processes) {
  // A look at a thread would end some of its calls, and the others could go on.
  for (const pid_t process : processes) kill(process, SIGSTOP);
  Symbols symbols;
  std::vector<TraceLine> lines;
  for (const EndlessWait& wait : waits) {
    const auto child = std::ranges::find(processes, wait.process) - processes.begin();
    lines.push_back(
        line_at(frames_of_other(wait.process, wait.thread), thread_name(lines.size()),
                fmt::format("sleeps in {}{}", wait.call,
                            child == 0 ? "" : fmt::format(", in child process {}", child)),
                symbols));
  }
  return lines;
}

}  // namespace

RealRun::RealRun(const std::function<void()>& body, Instant deadline, FirstThread first,
                 const Orphans& orphans)
    : child_([&] { setpgid(0, 0), notes_->take_from_now_on(), body(); }) {
  end_ = watch(deadline, first == FirstThread::waits_for_the_rest ? child_.pid() : 0, orphans);
  child_.kill();
  orphans.end_all(child_.pid());
}

RealRun::End RealRun::watch(Instant deadline, pid_t exempt, const Orphans& orphans) {
  // All threads have slept from one look to the next if none has run in between. TCP may hold data
  // back for a second.
  constexpr Seconds quiet(0.02);
  constexpr Seconds quiet_on_tcp(1.5);
  std::optional<std::vector<EndlessWait>> waits;
  Instant quiet_since = now();
  for (Instant next_look = after(Seconds(0.01)); !child_.has_ended();) {
    std::this_thread::sleep_for(std::chrono::microseconds(20));
    if (now() < next_look) continue;
    std::vector<pid_t> processes = orphans.with_descendants();
    // The round's own comes first.
    std::erase(processes, child_.pid());
    processes.insert(processes.begin(), child_.pid());
    if (auto latest = contact().empty() ? endless_waits(processes, exempt) : std::nullopt;
        !latest || latest != waits)
      waits = std::move(latest), quiet_since = now();
    if (interrupted() || (now() >= deadline && (!waits || now() >= after(quiet_on_tcp, deadline))))
      return End::cut_short;
    next_look = after(Seconds(0.002));
    if (!waits || now() - quiet_since <
                      (std::ranges::any_of(*waits, &EndlessWait::is_on_tcp) ? quiet_on_tcp : quiet))
      continue;
    has_children_ = processes.size() > 1;
    sleepers_ = sleepers_in(*waits, processes);
    return End::deadlocked;
  }
  return End::ended;
}

void RealRun::describe_hang(Finding& finding) const {
  finding.kind = Trouble::hang;
  finding.refutes = deadlock_free;
  finding.witness.reason = fmt::format("Every thread sleeps{}, and none can wake another.",
                                       has_children_ ? ", in the process and in its children" : "");
  finding.steps = sleepers_;
}

void RealRun::describe_crash(Finding& finding, const std::string& cause) const {
  finding.kind = Trouble::crash;
  finding.witness.reason = fmt::format("The program ended with {}.", cause);
  if (Symbols symbols; notes_->crash[0] != 0 && child_.signal())
    finding.steps = {line_at(notes_->crash, thread_name(0), "ends with " + child_.fate(), symbols)};
}

}  // namespace jostle

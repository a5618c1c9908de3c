#include "run/errands.hpp"

#include <algorithm>
#include <map>
#include <thread>

#include "support/interrupt.hpp"
#include "threads/thread_state.hpp"

namespace jostle {
namespace {

/// A thread that only waits for a CPU does not hang, however late it is.
void await_end_or_hang(Child& child, Instant until, Seconds patience) {
  std::map<pid_t, Seconds> cpu_time_when_due;
  const auto has_had_its_turn = [&](pid_t thread) {
    const ThreadState state = state_of(child.pid(), thread);
    const Seconds due = cpu_time_when_due.try_emplace(thread, state.cpu_time).first->second;
    return !state.runnable || state.cpu_time - due >= patience / 2;
  };
  for (int looks_stuck = 0; !child.has_ended() && !interrupted();
       std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
    if (now() < until) continue;
    const std::vector<pid_t> threads = threads_of(child.pid());
    const bool is_stuck = std::ranges::count_if(threads, has_had_its_turn) == std::ssize(threads);
    looks_stuck = is_stuck ? looks_stuck + 1 : 0;
    if (looks_stuck >= 20 && now() >= after(patience, until)) return;
  }
}

}  // namespace

Errands::Errand::Errand(const std::function<void(Mailbox&)>& work)
    : child([&] {
        try {
          work(mailbox);
        } catch (const InputError& error) {
          mailbox.post("error", error.what());
        }
      }) {}

std::deque<Errands::Errand>& Errands::finish(Instant last_moment) {
  for (Errand& errand : errands_) {
    while (!errand.child.has_ended()) {
      // They see the interrupt too, and get a moment to hand in what they have.
      if (interrupted()) last_moment = std::min(last_moment, after(Seconds(0.5)));
      errand.was_killed = now() >= last_moment;
      if (errand.was_killed) errand.child.kill();
      std::this_thread::sleep_for(std::chrono::microseconds(500));
    }
    if (const auto error = errand.mailbox.last("error")) throw InputError(*error);
  }
  return errands_;
}

void run_errand(const std::string& engine, Instant until, Seconds patience, Result& result,
                const std::function<Result()>& work) {
  Errands errands;
  await_end_or_hang(errands.start([&](Mailbox& mailbox) { mailbox.post(work()); }), until,
                    patience);
  const Errands::Errand& errand = errands.finish(interrupted() ? Instant::max() : now())[0];
  if (std::optional<Result> seen = errand.mailbox.result()) return result.merge(std::move(*seen));
  if (interrupted()) return;
  Finding finding{std::string(errand.was_killed ? trouble::hang : trouble::crash), engine};
  finding.witness.reason = errand.was_killed
                               ? "The program did not finish."
                               : fmt::format("The program ended with {}.", errand.child.fate());
  result.add(std::move(finding));
}

}  // namespace jostle

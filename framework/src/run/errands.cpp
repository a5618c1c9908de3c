#include "run/errands.hpp"

#include <algorithm>
#include <map>
#include <thread>

#include "support/interrupt.hpp"
#include "threads/thread_state.hpp"

namespace jostle {
namespace {

/// Tells a child that is stuck from one that waits for a CPU, however late that is.
class ChildWatch {
 public:
  ChildWatch(pid_t child, Instant due, Seconds grace) : child_(child), due_(due), grace_(grace) {}

  bool is_stuck() {
    constexpr Seconds longest_sleep{10};
    const Instant at = now();
    // They see the interrupt too, and get a moment to hand in what they have.
    if (interrupted()) give_up_at_ = std::min(give_up_at_, after(Seconds(0.5)));
    if (at >= give_up_at_) return true;
    if (at < next_look_) return false;
    const bool is_late = at >= due_;
    next_look_ = is_late ? after(Seconds(0.005)) : std::min(due_, after(Seconds(0.25)));
    const std::vector<pid_t> threads = threads_of(child_);
    const auto has_had_its_turn = [&](pid_t thread) {
      const ThreadState state = state_of(child_, thread);
      return !state.runnable ||
             (is_late &&
              state.cpu_time -
                      cpu_time_when_due_.try_emplace(thread, state.cpu_time).first->second >=
                  grace_ / 2);
    };
    if (std::ranges::count_if(threads, has_had_its_turn) < std::ssize(threads)) stuck_since_ = at;
    if (!is_late) return at - stuck_since_ > longest_sleep;
    return at - stuck_since_ > Seconds(0.02) && at >= after(grace_, due_);
  }

 private:
  pid_t child_;
  Instant due_;
  Seconds grace_;
  Instant give_up_at_ = Instant::max();
  Instant stuck_since_ = now();
  Instant next_look_ = after(Seconds(0.02));
  std::map<pid_t, Seconds> cpu_time_when_due_;
};

}  // namespace

Errands::Errand::Errand(const std::function<void(Mailbox&)>& work)
    : child([&] {
        try {
          work(mailbox);
        } catch (const InputError& error) {
          mailbox.post("error", error.what());
        }
      }) {}

std::deque<Errands::Errand>& Errands::finish(Instant due, Seconds grace) {
  for (Errand& errand : errands_) {
    for (ChildWatch watch(errand.child.pid(), due, grace); !errand.child.has_ended();) {
      errand.was_killed = watch.is_stuck();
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
  errands.start([&](Mailbox& mailbox) { mailbox.post(work()); });
  const Errands::Errand& errand = errands.finish(until, patience)[0];
  if (std::optional<Result> seen = errand.mailbox.result()) return result.merge(std::move(*seen));
  if (interrupted()) return;
  Finding finding{std::string(errand.was_killed ? trouble::hang : trouble::crash), engine};
  finding.witness.reason = errand.was_killed
                               ? "The program did not finish."
                               : fmt::format("The program ended with {}.", errand.child.fate());
  result.add(std::move(finding));
}

}  // namespace jostle

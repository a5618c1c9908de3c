#include "engines/common/child_tasks.hpp"

#include <algorithm>
#include <map>
#include <thread>

#include "engines/common/progress_line.hpp"
#include "engines/common/thread_state.hpp"
#include "support/interrupt.hpp"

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

ChildTasks::Task::Task(const std::function<void(MessageBuffer&)>& work, Watch how)
    : watch(how), child([&] {
        try {
          work(messages);
        } catch (const InputError& error) {
          messages.post("error", error.what());
        }
      }) {}

std::deque<ChildTasks::Task>& ChildTasks::finish(Instant due, Seconds grace) {
  for (Task& task : tasks_) {
    for (ChildWatch watch(task.child.pid(), due, grace); !task.child.has_ended();) {
      task.was_killed = task.watch == Watch::from_outside && watch.is_stuck();
      if (task.was_killed) task.child.kill();
      ProgressLine::refresh();
      std::this_thread::sleep_for(std::chrono::microseconds(500));
    }
    if (const auto error = task.messages.last("error")) throw InputError(*error);
  }
  return tasks_;
}

void run_in_child(const std::string& engine, Instant until, Seconds patience, Result& result,
                  const std::function<Result()>& work) {
  ChildTasks tasks;
  tasks.start([&](MessageBuffer& messages) { messages.post(work()); });
  const ChildTasks::Task& task = tasks.finish(until, patience)[0];
  if (std::optional<Result> seen = task.messages.result()) return result.merge(std::move(*seen));
  if (interrupted()) return;
  Finding finding{task.was_killed ? Trouble::hang : Trouble::crash, engine};
  finding.witness.reason = task.was_killed
                               ? "The program did not finish."
                               : fmt::format("The program ended with {}.", task.child.fate());
  result.add(std::move(finding));
}

}  // namespace jostle

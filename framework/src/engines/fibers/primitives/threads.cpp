#include "engines/fibers/primitives/threads.hpp"

#include "engines/fibers/primitives/clock.hpp"
#include "engines/fibers/primitives/mutex.hpp"

namespace jostle {

std::uint32_t Threads::number_of(const Started& thread) const {
  return static_cast<std::uint32_t>(steps_.scheduler.planned_threads()) +
         static_cast<std::uint32_t>(&thread - started_.data());
}

pthread_t Threads::handle_of(std::uint32_t number) const {
  return steps_.scheduler.contexts().storage_of(number).handle();
}

std::uint32_t Threads::number_of(pthread_t handle) const {
  for (std::uint32_t thread = 0; thread < steps_.scheduler.fibers().size(); ++thread) {
    if (handle_of(thread) == handle) return thread;
  }
  steps_.give_up("uses the handle of a thread that it did not start in the same round");
}

std::optional<std::uint32_t> Threads::with_id(pid_t id) const {
  for (std::uint32_t thread = 0; thread < steps_.scheduler.fibers().size(); ++thread) {
    if (steps_.scheduler.contexts().storage_of(thread).id() == id) return thread;
  }
  return std::nullopt;
}

bool Threads::is_detached(std::uint32_t thread) const {
  const std::size_t planned = steps_.scheduler.planned_threads();
  return thread >= planned && started_[thread - planned].is_released;
}

Threads::Started& Threads::with(pthread_t handle) {
  for (Started& each : started_) {
    if (handle_of(number_of(each)) == handle) return each;
  }
  steps_.give_up("joins or detaches a thread that it did not start in the same round");
}

std::vector<const void*> Threads::arguments() const {
  std::vector<const void*> all;
  for (const Started& each : started_) all.push_back(each.argument);
  return all;
}

pthread_t Threads::start(Body body, void* argument, const void* pc) {
  // A new number for each keeps traces clear, until there are many.
  constexpr std::size_t most_new = 32;
  Scheduler& scheduler = steps_.scheduler;
  steps_.begin(StepKind::start, pc);
  steps_.note_system_call(20 * virtual_microsecond);
  const auto is_gone = [](const Started& each) { return each.has_ended && each.is_released; };
  auto slot = started_.size() < most_new || test_modules.has_late_thread_locals
                  ? started_.end()
                  : std::ranges::find_if(started_, is_gone);
  if (slot == started_.end()) {
    if (started_.size() == Scheduler::most_started)
      steps_.give_up("has more than 512 threads at once");
    slot = started_.insert(slot, Started());
  }
  has_reused_unjoined_ |= slot->has_ended && !slot->is_joined;
  *slot = {
      .is_of_library = scheduler.contexts().is_in_library(), .body = body, .argument = argument};
  const std::uint32_t child = number_of(*slot);
  scheduler.start(child);
  locals.forget(child);
  has_started_any_ = true;
  steps_.let_threads_race();
  steps_.model().start_thread(child);
  if (steps_.observer != nullptr)
    steps_.observer->note_start(child, reinterpret_cast<const void*>(body), argument);
  steps_.trace(StepKind::start, nullptr, pc, child);
  if (steps_.tracer.is_on()) steps_.tracer.note_start(child, pc);
  return handle_of(child);
}

void Threads::run_started() {
  Scheduler& scheduler = steps_.scheduler;
  Started& self = started_[steps_.thread() - scheduler.planned_threads()];
  scheduler.call_begins();
  // Whatever it hides from the hooks is put down to the first method.
  steps_.enter(0);
  errno = 0;
  try {
    scheduler.deliver_signals();
    std::optional<LibraryScope> scope;
    if (self.is_of_library) scope.emplace(scheduler.contexts());
    steps_.call_back(reinterpret_cast<const void*>(self.body),
                     [&] { self.argument = self.body(self.argument); });
    if (steps_.observer != nullptr)
      steps_.observer->note_return(reinterpret_cast<std::uintptr_t>(self.argument));
  } catch (...) {
    if (!exits.is_exiting()) throw;
    self.argument = exits.finish();
  }
  locals.exit(steps_.thread());
  Mutex::abandon_all(steps_);
  steps_.enter(std::nullopt);
  steps_.begin(StepKind::end, nullptr, &self.has_ended);
  steps_.model().end_thread(&self.has_ended);
  self.has_ended = true;
  scheduler.note_change();
  scheduler.wake(&self.has_ended, SIZE_MAX);
  steps_.trace(StepKind::end, &self.has_ended, nullptr);
  scheduler.finish_started();
}

int Threads::join(pthread_t handle, void** result, VirtualTime deadline, const void* pc) {
  if (handle == handle_of(steps_.thread())) return EDEADLK;
  Started& other = with(handle);
  if (other.is_released) return other.is_joined ? ESRCH : EINVAL;
  if (deadline != no_timeout) steps_.model().note_gap("joins a thread with a time limit");
  for (;;) {
    steps_.begin(StepKind::join, pc, &other.has_ended);
    if (other.has_ended) break;
    if (deadline == try_once) return EBUSY;
    steps_.trace(StepKind::join, nullptr, pc, number_of(other));
    const Wakeup wakeup =
        steps_.scheduler.sleep_on(&other.has_ended, deadline, SpuriousWakeup::ruled_out);
    if (wakeup == Wakeup::timeout || wakeup == Wakeup::interrupted) return ETIMEDOUT;
  }
  steps_.model().join_thread(number_of(other), &other.has_ended);
  steps_.scheduler.note_effect_on(steps_.thread());
  if (steps_.observer != nullptr) steps_.observer->note_join(number_of(other), result != nullptr);
  steps_.trace(StepKind::join, &other.has_ended, pc, number_of(other));
  other.is_released = other.is_joined = true;
  // All that the others did now happens before what it does, until it starts another.
  if (steps_.is_process && steps_.thread() == 0 && !has_reused_unjoined_ &&
      std::ranges::all_of(started_, &Started::is_joined))
    steps_.stop_races();
  if (result != nullptr) *result = other.argument;
  return 0;
}

void Threads::await_all(VirtualTime patience) {
  Scheduler& scheduler = steps_.scheduler;
  const VirtualTime deadline = patience == no_timeout ? no_timeout : scheduler.time() + patience;
  // The list may grow meanwhile, and a slot may be taken again.
  for (std::size_t i = 0; i < started_.size(); ++i) {
    const bool& has_ended = started_[i].has_ended;
    while (steps_.begin(StepKind::join, nullptr, &has_ended), !has_ended) {
      if (scheduler.sleep_on(&has_ended, deadline, SpuriousWakeup::ruled_out) == Wakeup::timeout)
        return;
    }
    if (i + 1 == started_.size() && scheduler.has_started_threads_alive()) i = SIZE_MAX;
  }
}

}  // namespace jostle

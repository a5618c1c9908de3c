// Threads that the subject starts, each of which becomes a fiber.
#include <cerrno>

#include "engines/fibers/runtime/simulator.hpp"
#include "intercept/waitable.hpp"

namespace jostle {
namespace {

/// Unwinds the stack of a thread that calls pthread_exit.
struct ThreadExit {
  void* result;
};

}  // namespace

pthread_t FiberSimulator::start_thread(void* (*body)(void*), void* argument, bool is_detached,
                                       const void* pc) {
  before(StepKind::start, pc);
  // A new number for each keeps traces clear, until there are many.
  constexpr std::size_t most_new = 32;
  const auto is_gone = [](const StartedThread& each) { return each.has_ended && each.is_released; };
  auto slot = started_.size() < most_new ? started_.end() : std::ranges::find_if(started_, is_gone);
  if (slot == started_.end()) {
    if (started_.size() == Scheduler::most_started) give_up("has more than 512 threads at once");
    slot = started_.insert(slot, StartedThread());
  }
  const auto child = static_cast<std::uint32_t>(scheduler_.planned_threads() +
                                                static_cast<std::size_t>(slot - started_.begin()));
  *slot = {0, is_detached, body, argument};
  // The step was taken alone, but is an event.
  scheduler_.self().shared_steps += scheduler_.is_alone() ? 1U : 0U;
  scheduler_.start(child);
  locals_.forget(child);
  has_started_threads_ = true;
  watches_races_ = mode_.weak;
  if (mode_.exact && child >= ExecutionGraph::most_threads) leave_graph("has more than 32 threads");
  if (builds_graph()) graph_.add_marker(true), graph_.order(thread(), child);
  if (mode_.weak) model_.start_thread(child);
  note(StepKind::start, nullptr, pc, child);
  return contexts_.handle_of(child);
}

void FiberSimulator::run_started_thread() {
  StartedThread& self = started_[thread() - scheduler_.planned_threads()];
  scheduler_.call_begins();
  // Whatever it hides from the hooks is put down to the first method.
  enter(0);
  errno = 0;
  void* result = nullptr;
  run_until_exit([&] { result = self.body(self.argument); }, result);
  self.argument = result;
  locals_.exit(thread());
  enter(std::nullopt);
  before(StepKind::end, nullptr, &self.has_ended);
  if (builds_graph()) graph_.add_marker(true);
  self.has_ended = 1;
  if (mode_.weak) model_.release(&self.has_ended);
  scheduler_.changed();
  scheduler_.wake(&self.has_ended, SIZE_MAX);
  note(StepKind::end, &self.has_ended, nullptr);
  scheduler_.finish_started();
}

void FiberSimulator::run_until_exit(const std::function<void()>& body, void*& result) {
  try {
    body();
  } catch (const ThreadExit& exit) {
    result = exit.result;
  }
}

void FiberSimulator::exit_thread(void* result) { throw ThreadExit{result}; }

FiberSimulator::StartedThread* FiberSimulator::started_as(pthread_t handle) {
  for (std::size_t i = 0; i < started_.size(); ++i) {
    if (contexts_.handle_of(scheduler_.planned_threads() + i) == handle) return &started_[i];
  }
  give_up("joins or detaches a thread that it did not start in the same round");
}

int FiberSimulator::join_thread(pthread_t handle, void** result, VirtualTime deadline,
                                const void* pc) {
  if (handle == contexts_.handle_of(thread())) return EDEADLK;
  StartedThread& other = *started_as(handle);
  if (other.is_released) return EINVAL;
  const auto number =
      scheduler_.planned_threads() + static_cast<std::size_t>(&other - started_.data());
  if (deadline != no_timeout) graph_.note_gap("joins a thread with a time limit");
  for (;;) {
    before(StepKind::join, pc, &other.has_ended);
    if (other.has_ended != 0) break;
    if (deadline == Waitable::try_once) return EBUSY;
    note(StepKind::join, nullptr, pc, number);
    if (scheduler_.sleep_on(&other.has_ended, deadline, false) == Wakeup::timeout) return ETIMEDOUT;
  }
  if (builds_graph()) graph_.order(static_cast<std::uint32_t>(number), thread(), true);
  if (mode_.weak) model_.acquire(&other.has_ended);
  note(StepKind::join, &other.has_ended, pc, number);
  other.is_released = true;
  if (result != nullptr) *result = other.argument;
  return 0;
}

int FiberSimulator::detach_thread(pthread_t handle) {
  return std::exchange(started_as(handle)->is_released, true) ? EINVAL : 0;
}

void FiberSimulator::await_started_threads(VirtualTime patience) {
  const VirtualTime deadline = patience == no_timeout ? no_timeout : time() + patience;
  // The list may grow meanwhile, and a slot may be taken again.
  for (std::size_t i = 0; i < started_.size(); ++i) {
    const std::uint32_t& has_ended = started_[i].has_ended;
    for (before(StepKind::join, nullptr, &has_ended); has_ended == 0;
         before(StepKind::join, nullptr, &has_ended)) {
      if (scheduler_.sleep_on(&has_ended, deadline, false) == Wakeup::timeout) return;
    }
    if (i + 1 == started_.size() && scheduler_.has_started_threads_alive()) i = SIZE_MAX;
  }
}

std::uint32_t FiberSimulator::choose(std::uint32_t options, const void* pc) {
  const std::uint32_t chosen = scheduler_.choose(Choice::of_program, options);
  scheduler_.drifted();
  note(StepKind::choose, nullptr, pc, chosen);
  return chosen;
}

void FiberSimulator::print(int value, const void* pc) {
  printed_.push_back(value);
  note(StepKind::print, nullptr, pc, static_cast<std::uint64_t>(value));
}

void FiberSimulator::exit_process(int status, const void* pc) {
  if (status == 0 && scheduler_.has_started_threads_alive())
    graph_.note_gap("calls exit while other threads run");
  if (status == 0 && subject_.scenario().is_program()) scheduler_.end(End::exited);
  crash("a call of exit", pc);
}

}  // namespace jostle

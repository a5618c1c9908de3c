#include "engines/fibers/runtime/runtime.hpp"

#include <sys/resource.h>

#include "engines/fibers/runtime/assembly_traps.hpp"
#include "support/exception_text.hpp"

namespace jostle {

Runtime::Runtime(const Subject& subject, Scheduler::Limits limits)
    : subject_(subject),
      contexts_([this](std::size_t thread) { live(thread); },
                [this] {
                  this_thread = {&simulator_, &simulator_};
                }),
      scheduler_(contexts_, limits),
      calls_(subject),
      simulator_(subject, contexts_, scheduler_, calls_, tracer_),
      traps_assembly_(trap_inline_assembly()),
      method_steps_(subject.methods().size()) {}

void Runtime::start_afresh() {
  // Each round after a warm start begins from the same state anyway.
  if (state_.has_warm()) return;
  if (state_.can_be_restored() || subject_.scenario().is_program()) {
    state_.restore_first(most_fibers_);
    needs_restoring_ = false;
    return;
  }
  for (std::uint32_t thread = 0; thread < positions_.size() && simulator_.locals().are_used();
       ++thread) {
    // What an abandoned round left is in no state to be destroyed.
    if (needs_restoring_) simulator_.locals().forget(thread);
    needs_new_threads_ = true;
  }
  needs_restoring_ = false;
}

bool Runtime::is_blind() const {
  return std::ranges::any_of(method_steps_, &MethodSteps::calls) &&
         std::ranges::none_of(method_steps_, &MethodSteps::visible);
}

bool Runtime::has_leaked_enough() const {
  return is_memory_high_ || Heap::instance().blocks().size() > (1U << 21);
}

void Runtime::begin(const Plan& plan, Strategy& strategy, RunMode mode, std::size_t calls) {
  const std::size_t threads = plan.threads.size();
  // An adversary can make a call as long as it likes.
  counts_steps_ = !mode.fine && !mode.weak && !strategy.is_adversary() &&
                  plan.prefix.length() == subject_.scenario().prefill;
  most_fibers_ = std::max(most_fibers_, threads);
  // A call may take many steps for each element, and the strategy must last to its end.
  scheduler_.reset(threads, strategy, calls + plan.prefix.size() / 2);
  calls_.reset(threads);
  tracer_.reset(mode.traced);
  simulator_.begin_round(threads, mode,
                         plan.prefix.length() == 0 ? 0 : PrefixState::first_stamp_of_round);
  positions_.resize(threads);
  for (std::size_t thread = 0; thread < threads; ++thread)
    positions_[thread] = {plan.threads[thread]};
  winding_down_ = has_destroyed_ = false;
}

End Runtime::run(const Plan& plan, Strategy& strategy, RunMode mode) {
  const bool is_warm = plan.prefix.length() > 0;
  const std::size_t calls = plan.calls();
  bool is_ready = false;
  if (is_warm) {
    is_ready = warm_up(plan, nullptr, UINT64_MAX);
    if (is_ready) begin(plan, strategy, mode, calls);
    scheduler_.skip_to(warm_time_);
  } else {
    leave_warm_start();
    if (subject_.scenario().is_program() || (needs_restoring_ && state_.can_be_restored()))
      start_afresh();
    begin(plan, strategy, mode, calls);
    objects_.prepare(subject_.instrumented(), {plan.threads.size(), calls, plan.capacity});
    is_ready = renew_threads() && run_phases(RoundObjects::phases_before(subject_.scenario()));
  }
  if (is_ready) {
    if (mode.traced) {
      simulator_.heap().take_image();
      traced_objects_ = objects_.save();
      traced_objects_.resize(std::min(traced_objects_.size(), subject_.scenario().objects));
    }
    starting_ = true;
    simulator_.set_is_only_thread(false);
    scheduler_.run_all();
    // Destroying a large object would cost more than the round, unless the round has emptied it.
    constexpr std::size_t small = 32;
    const bool is_left = state_.has_warm() && plan.prefix.size() > std::max(small, calls);
    if (scheduler_.outcome() == End::finished && !is_left) finish();
  }
  if (!state_.has_warm()) simulator_.heap().end_round();
  if (scheduler_.outcome() != End::finished) abandon();
  constexpr std::uint64_t work_of_a_round = 20;
  work_ += work_of_a_round + scheduler_.steps();
  if (++rounds_ % 1024 == 0 || (scheduler_.outcome() != End::finished && abandoned_ % 16 == 0)) {
    constexpr long most_kilobytes = 512 << 10;
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    is_memory_high_ = usage.ru_maxrss > most_kilobytes;
  }
  return scheduler_.outcome() == End::exited ? End::finished : scheduler_.outcome();
}

bool Runtime::renew_threads() {
  for (std::uint32_t thread = 0; needs_new_threads_ && thread < positions_.size(); ++thread) {
    if (!run_task(thread, [&] { simulator_.locals().exit(thread); })) return false;
  }
  needs_new_threads_ = false;
  return true;
}

void Runtime::finish() {
  if (!run_phases(RoundObjects::phases_after(subject_.scenario()))) return;
  has_destroyed_ = true;
  const bool is_program = subject_.scenario().is_program();
  if (!is_program && !scheduler_.has_started_threads_alive()) return;
  // An object may leave a thread running for good, such as one that all its instances share.
  constexpr VirtualTime a_few_thousand_steps = 300'000;
  const std::function<void()> await = [&] {
    simulator_.await_started_threads(is_program ? no_timeout : a_few_thousand_steps);
    if (is_program) return simulator_.locals().exit(0);
    if (scheduler_.has_started_threads_alive() && !state_.can_be_restored())
      simulator_.give_up("keeps threads running from one round to the next");
  };
  if (!run_task(0, await) || !scheduler_.has_started_threads_alive()) return;
  has_destroyed_ = false;
  abandon();
}

void Runtime::abandon() {
  most_fibers_ = std::max(most_fibers_, scheduler_.fibers().size());
  objects_.abandon();
  contexts_.restart();
  needs_restoring_ = true;
  may_be_damaged_ |= !state_.can_be_restored();
  ++abandoned_;
}

bool Runtime::run_task(std::uint32_t thread, const std::function<void()>& task) {
  task_ = &task;
  scheduler_.run_alone(thread);
  task_ = nullptr;
  return scheduler_.outcome() == End::finished;
}

bool Runtime::run_phases(std::span<const Phase> phases) {
  for (const Phase phase : phases) {
    simulator_.order_threads(positions_.size());
    simulator_.set_is_only_thread(!is_for_everyone(phase) &&
                                  !scheduler_.has_started_threads_alive());
    if (watcher_ && phase == Phase::destroy) watcher_(phase, objects_.object(0));
    const std::function<void()> task = [this, phase] {
      objects_.perform(phase, scheduler_.current());
    };
    for (std::uint32_t thread = 0; thread < (is_for_everyone(phase) ? positions_.size() : 1);
         ++thread) {
      if (!run_task(thread, task)) return false;
    }
    if (watcher_ && phase == Phase::create) watcher_(phase, objects_.object(0));
  }
  return true;
}

/// Between calls a fiber rests in this loop, also from one round to the next.
void Runtime::live(std::size_t thread) {
  if (!traps_assembly_)
    simulator_.give_up(
        "has code that must be changed to be seen, and this system does not allow that");
  try {
    for (;;) {
      if (thread >= positions_.size()) {
        simulator_.run_started_thread();
        scheduler_.rest();
        continue;
      }
      if (task_ != nullptr) {
        (*task_)();
        simulator_.enter(std::nullopt);
        scheduler_.go_home();
        continue;
      }
      if (std::exchange(starting_, false)) {
        for (std::size_t each = 0; each < positions_.size(); ++each) settle(each);
        simulator_.order_threads(positions_.size());
      } else {
        make_call(thread);
        settle(thread);
      }
      open_barriers();
      scheduler_.rest();
    }
  } catch (...) {
    const OutsideSubject outside;
    simulator_.cause() = current_exception_text();
  }
  scheduler_.end(End::threw);
}

/// The invocation is stamped with the call's first step and the response with its last, so that
/// the history says as much as it can.
[[gnu::flatten]] void Runtime::make_call(std::size_t thread) {
  Position& position = positions_[thread];
  const Action& action = position.actions[position.action];
  scheduler_.call_begins();
  simulator_.enter(action.method);
  const Time invoked = simulator_.stamp();
  const MemoryModel* model = simulator_.model();
  calls_.invoke(thread, position.action, invoked, model == nullptr ? nullptr : &model->clock());
  if (tracer_.is_on()) tracer_.add({StepKind::invoke}, nullptr);

  MethodSteps& method = method_steps_[action.method];
  if (method.entry == nullptr) simulator_.find_entry(method.entry);

  Value response = Value::done();
  if (subject_.scenario().is_program()) {
    void* result = nullptr;
    FiberSimulator::run_until_exit([&] { objects_.call(action, thread); }, result);
  } else {
    response = objects_.call(action, thread);
  }

  simulator_.enter(std::nullopt);
  const Fiber& self = scheduler_.self();
  ++method.calls;
  if (counts_steps_) method.most_steps = std::max(method.most_steps, self.steps_in_call);
  method.visible |= self.synchronizes;
  if (tracer_.is_on()) tracer_.add({StepKind::respond}, nullptr);
  calls_.respond(thread, response, self.steps_in_call, simulator_.stamp());
  scheduler_.call_finished();
  if (++position.repeats >= action.most_calls() || response == Value::empty()) {
    ++position.action;
    position.repeats = 0;
  }
}

/// Sets the state of a thread that is between calls, by its next action.
void Runtime::settle(std::size_t thread) {
  const Position& position = positions_[thread];
  Fiber::State& state = scheduler_.fiber(thread).state;
  if (winding_down_ || position.action == position.actions.size()) {
    state = Fiber::State::finished;
  } else {
    const bool is_barrier = position.actions[position.action].kind == Action::Kind::barrier;
    state = is_barrier ? Fiber::State::at_barrier : Fiber::State::runnable;
  }
}

void Runtime::open_barriers() {
  const auto has_arrived = [](const Fiber& fiber) {
    return fiber.state == Fiber::State::at_barrier;
  };
  while (std::ranges::all_of(scheduler_.fibers().first(positions_.size()), has_arrived)) {
    simulator_.order_threads(positions_.size());
    scheduler_.end_turn();
    for (std::size_t thread = 0; thread < positions_.size(); ++thread) {
      ++positions_[thread].action;
      settle(thread);
    }
  }
}

void Runtime::wind_down() {
  winding_down_ = true;
  for (std::size_t thread = 0; thread < positions_.size(); ++thread) {
    if (scheduler_.fiber(thread).next == StepKind::invoke) settle(thread);
  }
}

}  // namespace jostle

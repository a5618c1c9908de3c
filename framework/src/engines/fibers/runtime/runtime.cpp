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

bool Runtime::threads_have_state() const {
  return has_thread_locals_ || simulator_.has_thread_specific_data();
}

void Runtime::renew_threads() {
  // The threads of an abandoned round stay asleep for good, so there must not be many.
  constexpr std::uint64_t most_left_asleep = 100;
  if (!threads_have_state() || (unclean_ && ++left_asleep_ > most_left_asleep)) return;
  contexts_.renew_storage(!std::exchange(unclean_, false));
}

bool Runtime::is_blind() const {
  return std::ranges::any_of(method_steps_, &MethodSteps::calls) &&
         std::ranges::none_of(method_steps_, &MethodSteps::visible);
}

bool Runtime::has_leaked_enough() const {
  return is_memory_high_ || Heap::instance().blocks().size() > (1U << 21);
}

End Runtime::run(const Plan& plan, Strategy& strategy, RunMode mode) {
  const std::size_t threads = plan.threads.size();
  const Round round = plan.round();
  // An adversary can make a call as long as it likes.
  counts_steps_ = !mode.fine && !mode.weak && !strategy.is_adversary();
  scheduler_.reset(threads, strategy, round.calls);
  calls_.reset(threads);
  tracer_.reset(mode.traced);
  simulator_.begin_round(threads, mode);
  objects_.prepare(subject_.instrumented(), round);
  positions_.resize(threads);
  for (std::size_t thread = 0; thread < threads; ++thread)
    positions_[thread] = {plan.threads[thread]};
  winding_down_ = false;

  if (run_phases(RoundObjects::phases_before(subject_.scenario()))) {
    phase_.reset();
    starting_ = true;
    simulator_.set_is_only_thread(false);
    scheduler_.run_all();
    if (scheduler_.outcome() == End::finished)
      run_phases(RoundObjects::phases_after(subject_.scenario()));
  }
  simulator_.heap().end_round();
  if (scheduler_.outcome() != End::finished) {
    objects_.abandon();
    contexts_.restart();
    unclean_ = true;
    ++abandoned_;
  }
  constexpr std::uint64_t work_of_a_round = 20;
  work_ += work_of_a_round + scheduler_.steps();
  if (++rounds_ % 1024 == 0 || (scheduler_.outcome() != End::finished && abandoned_ % 16 == 0)) {
    constexpr long most_kilobytes = 512 << 10;
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    is_memory_high_ = usage.ru_maxrss > most_kilobytes;
  }
  return scheduler_.outcome();
}

void Runtime::order_all_threads() {
  if (MemoryModel* model = simulator_.model()) model->barrier();
}

bool Runtime::run_phases(std::span<const Phase> phases) {
  for (const Phase phase : phases) {
    order_all_threads();
    phase_ = phase;
    simulator_.set_is_only_thread(!is_for_everyone(phase));
    if (watcher_ && phase == Phase::destroy) watcher_(phase, objects_.object(0));
    for (std::uint32_t thread = 0; thread < (is_for_everyone(phase) ? positions_.size() : 1);
         ++thread) {
      scheduler_.run_alone(thread);
      if (scheduler_.outcome() != End::finished) return false;
    }
    if (watcher_ && phase == Phase::create) watcher_(phase, objects_.object(0));
  }
  return true;
}

/// Between calls a fiber rests in this loop, also from one round to the next.
void Runtime::live(std::size_t thread) {
  if (!traps_assembly_)
    simulator_.give_up("has inline assembly, and this system does not let it be trapped");
  try {
    for (;;) {
      if (phase_) {
        objects_.perform(*phase_, thread);
        simulator_.enter(std::nullopt);
        scheduler_.go_home();
        continue;
      }
      if (std::exchange(starting_, false)) {
        for (std::size_t each = 0; each < positions_.size(); ++each) settle(each);
        order_all_threads();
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
void Runtime::make_call(std::size_t thread) {
  Position& position = positions_[thread];
  const Action& action = position.actions[position.action];
  scheduler_.call_begins();
  simulator_.enter(action.method);
  const Time invoked = simulator_.stamp();
  const MemoryModel* model = simulator_.model();
  calls_.invoke(thread, position.action, invoked, model == nullptr ? nullptr : &model->clock());
  if (tracer_.is_on()) tracer_.add({StepKind::invoke}, nullptr);

  const Value response = objects_.call(action, thread);

  simulator_.enter(std::nullopt);
  const Fiber& self = scheduler_.self();
  MethodSteps& method = method_steps_[action.method];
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
  while (std::ranges::all_of(scheduler_.fibers(), has_arrived)) {
    order_all_threads();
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

#include "engines/fibers/runtime/plan_runner.hpp"

#include "engines/fibers/runtime/assembly_traps.hpp"
#include "support/exception_text.hpp"
#include "workload/prefix_state.hpp"

namespace jostle {

PlanRunner::PlanRunner(const Subject& subject, RoundLimits limits)
    : simulator(
          subject, [this](std::size_t thread) { live(static_cast<std::uint32_t>(thread)); },
          limits),
      subject_(subject),
      traps_assembly_(trap_inline_assembly()),
      method_steps_(subject.methods().size()) {}

void PlanRunner::begin(const Plan& plan, std::size_t calls, Strategy& strategy, RoundMode mode) {
  const std::size_t threads = plan.threads.size();
  // An adversary can make a call as long as it likes.
  counts_steps_ = !mode.plain_steps && !mode.follows_cpp() && !strategy.traits().is_adversary &&
                  plan.prefix.length() == subject_.scenario().prefill;
  // A call may take many steps for each element, and the strategy must last to its end.
  simulator.begin_round(strategy,
                        {threads, calls + plan.prefix.size() / 2,
                         plan.prefix.length() == 0 ? 0 : PrefixState::first_stamp_of_round, mode});
  positions_.resize(threads);
  for (std::size_t thread = 0; thread < threads; ++thread)
    positions_[thread] = {plan.threads[thread]};
  is_winding_down_ = false;
  at_barrier_ = 0;
}

bool PlanRunner::run_phases(std::span<const Phase> phases) {
  Steps& steps = simulator.steps;
  for (const Phase phase : phases) {
    steps.with_model([&](auto& model) { model.order_threads(positions_.size()); });
    is_for_everyone(phase) || scheduler().has_started_threads_alive() ? steps.let_threads_race()
                                                                      : steps.stop_races();
    if (watcher_ && phase == Phase::destroy) watcher_(phase, objects.object(0));
    for (std::uint32_t thread = 0; thread < (is_for_everyone(phase) ? positions_.size() : 1);
         ++thread) {
      if (!run_task(thread, [&] { objects.perform(phase, thread); })) return false;
    }
    if (watcher_ && phase == Phase::create) watcher_(phase, objects.object(0));
  }
  return true;
}

bool PlanRunner::run_calls() {
  is_starting_ = true;
  simulator.steps.let_threads_race();
  scheduler().run_all();
  return scheduler().outcome() == End::finished;
}

/// Between calls a fiber rests in this loop, also from one round to the next.
void PlanRunner::live(std::uint32_t thread) {
  Steps& steps = simulator.steps;
  if (!traps_assembly_)
    steps.give_up("has code that must be changed to be seen, and this system does not allow that");
  std::string cause;
  try {
    for (;;) {
      if (thread >= positions_.size()) {
        simulator.threads.run_started();
      } else if (task_.run != nullptr) {
        task_.run(task_.task);
        steps.enter(std::nullopt);
        scheduler().go_home();
        continue;
      } else if (std::exchange(is_starting_, false)) {
        for (std::size_t each = 0; each < positions_.size(); ++each) settle(each);
        steps.with_model([&](auto& model) { model.order_threads(positions_.size()); });
      } else {
        make_call(thread);
      }
      if (at_barrier_ == positions_.size()) open_barriers();
      scheduler().rest();
    }
  } catch (...) {
    const OutsideSubject outside;
    cause = current_exception_text();
  }
  steps.end(End::threw, cause);
}

/// The invocation is stamped with the call's first step and the response with its last, so that
/// the history says as much as it can.
[[gnu::always_inline]] inline void PlanRunner::make_call(std::uint32_t thread) {
  Steps& steps = simulator.steps;
  Position& position = positions_[thread];
  const Action& action = position.actions[position.action];
  scheduler().call_begins();
  steps.enter(action.method);
  steps.calls.invoke(thread, position.action,
                     steps.with_model([](auto& model) { return model.invoke(); }));
  steps.trace(StepKind::invoke, nullptr, nullptr);
  Value response = Value::done();
  try {
    response = objects.call(action, thread);
  } catch (const ThreadExit&) {
    if (!simulator.may_exit) throw;
  }
  steps.enter(std::nullopt);
  const Fiber& self = scheduler().self();
  MethodSteps& method = method_steps_[action.method];
  ++method.calls;
  method.most_steps = std::max(method.most_steps, counts_steps_ ? self.steps_in_call : 0);
  method.visible |= self.synchronizes;
  steps.trace(StepKind::respond, nullptr, nullptr);
  steps.calls.respond(thread, response, self.steps_in_call,
                      steps.with_model([](auto& model) { return model.respond(); }));
  scheduler().call_finished();
  if (action.kind == Action::Kind::drain && ++position.repeats < action.b &&
      response != Value::empty() && !is_winding_down_)
    return;
  ++position.action;
  position.repeats = 0;
  if (is_winding_down_ || position.action == position.actions.size() ||
      position.actions[position.action].kind == Action::Kind::barrier)
    settle(thread);
}

/// Sets the state of a thread that is between calls, by its next action.
void PlanRunner::settle(std::size_t thread) {
  const Position& position = positions_[thread];
  if (is_winding_down_ || position.action == position.actions.size())
    return scheduler().set_state(thread, Fiber::State::finished);
  const bool is_barrier = position.actions[position.action].kind == Action::Kind::barrier;
  at_barrier_ += is_barrier ? 1 : 0;
  scheduler().set_state(thread, is_barrier ? Fiber::State::at_barrier : Fiber::State::runnable);
}

void PlanRunner::open_barriers() {
  while (at_barrier_ == positions_.size()) {
    at_barrier_ = 0;
    simulator.steps.with_model([&](auto& model) { model.order_threads(positions_.size()); });
    scheduler().end_turn();
    for (std::size_t thread = 0; thread < positions_.size(); ++thread) {
      ++positions_[thread].action;
      settle(thread);
    }
  }
}

void PlanRunner::wind_down() {
  is_winding_down_ = true;
  at_barrier_ = 0;
  for (std::size_t thread = 0; thread < positions_.size(); ++thread) {
    if (scheduler().fibers()[thread].next == StepKind::invoke) settle(thread);
  }
}

}  // namespace jostle

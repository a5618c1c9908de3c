#include "engines/fibers/runtime/plan_runner.hpp"

#include <dlfcn.h>
#include "engines/common/symbols.hpp"
#include "engines/fibers/primitives/mutex.hpp"
#include "engines/fibers/runtime/assembly_traps.hpp"
#include "support/exception_text.hpp"
#include "workload/prefix_state.hpp"

namespace jostle {

namespace {

/// It says what comes of an exception that leaves a thread. Null unless the test itself has set
/// one.
std::terminate_handler tests_terminate_handler() {
  const OutsideSubject outside;
  // The engine has a C++ library of its own.
  const auto get =
      reinterpret_cast<decltype(&std::get_terminate)>(dlsym(RTLD_DEFAULT, "_ZSt13get_terminatev"));
  const std::terminate_handler handler = get == nullptr ? nullptr : get();
  const std::array frame{reinterpret_cast<std::uintptr_t>(handler) + 1};
  return is_subject_code(reinterpret_cast<const void*>(handler)) &&
                 !Symbols().is_in_a_test_framework(frame)
             ? handler
             : nullptr;
}

}  // namespace

PlanRunner::PlanRunner(const Subject& subject, RoundLimits limits)
    : simulator(
          subject, [this](std::size_t thread) { live(static_cast<std::uint32_t>(thread)); },
          limits),
      subject_(subject),
      traps_assembly_(trap_inline_assembly()),
      method_steps_(subject.methods().size()) {}

[[gnu::flatten]] std::size_t PlanRunner::begin(const Plan& plan, Strategy& strategy,
                                               RoundMode mode) {
  threads_ = plan.threads.size();
  if (positions_.size() < threads_) positions_.resize(threads_);
  simulator.steps.calls.reset(threads_);
  std::size_t calls = 0;
  for (std::size_t thread = 0; thread < threads_; ++thread) {
    const std::vector<Action>& actions = plan.threads[thread];
    positions_[thread] = {actions.data(), actions.data(), actions.data() + actions.size()};
    const std::size_t own = most_calls(actions);
    simulator.steps.calls.make_room(thread, own);
    calls += own;
  }
  // An adversary can make a call as long as it likes.
  const bool counts_steps = !mode.plain_steps && !mode.follows_cpp() &&
                            !strategy.traits().is_adversary &&
                            plan.prefix.length() == subject_.scenario().prefill;
  counted_steps_ = counts_steps ? UINT64_MAX : 0;
  // A call may take many steps for each element, and the strategy must last to its end.
  simulator.begin_round(strategy,
                        {threads_, calls + plan.prefix.size() / 2,
                         plan.prefix.length() == 0 ? 0 : PrefixState::first_stamp_of_round, mode});
  is_winding_down_ = has_thread_exited_ = false;
  at_barrier_ = 0;
  return calls;
}

[[gnu::flatten]] bool PlanRunner::run_phases(std::span<const Phase> phases) {
  Steps& steps = simulator.steps;
  for (const Phase phase : phases) {
    steps.with_model([&](auto& model) { model.order_threads(threads_); });
    is_for_everyone(phase) || scheduler().has_started_threads_alive() ? steps.let_threads_race()
                                                                      : steps.stop_races();
    if (watcher_ && phase == Phase::destroy) watcher_(phase, objects.object(0));
    for (std::uint32_t thread = 0; thread < (is_for_everyone(phase) ? threads_ : 1); ++thread) {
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
      if (thread >= threads_) [[unlikely]] {
        simulator.threads.run_started();
      } else if (task_.run != nullptr) {
        task_.run(task_.task);
        steps.enter(std::nullopt);
        scheduler().go_home();
        continue;
      } else if (is_starting_) {
        is_starting_ = false;
        for (std::size_t each = 0; each < threads_; ++each) settle(each);
        steps.with_model([&](auto& model) { model.order_threads(threads_); });
      } else {
        steps.with_model([&](auto& model)
                             __attribute__((always_inline)) { make_call(thread, model); });
      }
      if (at_barrier_ == threads_) [[unlikely]]
        open_barriers();
      scheduler().rest();
    }
  } catch (...) {
    if (simulator.threads.exits.is_exiting()) steps.give_up("ends a thread that is already ending");
    if (const std::terminate_handler handler =
            steps.is_process ? tests_terminate_handler() : nullptr)
      handler();
    const OutsideSubject outside;
    cause = current_exception_text();
  }
  steps.end(End::threw, cause);
}

/// The invocation is stamped with the call's first step and the response with its last, so that
/// the history says as much as it can.
template <class Model>
[[gnu::flatten]] void PlanRunner::make_call(std::uint32_t thread, Model& model) {
  constexpr bool may_be_traced = !std::is_same_v<Model, SequentialModel>;
  Steps& steps = simulator.steps;
  Position& position = positions_[thread];
  const Action& action = *position.next;
  Fiber& self = scheduler().self();
  scheduler().call_begins();
  steps.enter(action.method);
  LoggedCall& call = steps.calls.invoke(thread, self.calls_finished,
                                        static_cast<std::uint32_t>(position.next - position.first),
                                        model.invoke());
  if (may_be_traced) steps.trace(StepKind::invoke, nullptr, nullptr);
  Value response = Value::done();
  try {
    response = objects.call(action, thread);
  } catch (...) {
    if (!simulator.threads.exits.is_exiting()) throw;
    simulator.threads.exits.finish();
    Mutex::abandon_all(steps);
    has_thread_exited_ = true;
  }
  if (may_be_traced && steps.observer != nullptr)
    steps.observer->note_return(static_cast<std::uint64_t>(response.bits()));
  self.method = std::optional<std::uint16_t>();
  MethodSteps& method = method_steps_[action.method];
  ++method.calls;
  method.most_steps = std::max(method.most_steps, self.steps_in_call & counted_steps_);
  method.visible |= self.synchronizes;
  if (may_be_traced) steps.trace(StepKind::respond, nullptr, nullptr);
  steps.calls.respond(call, response, self.steps_in_call, model.respond());
  scheduler().call_finished();
  if (action.kind == Action::Kind::drain) {
    if (++position.repeats < action.b && response != Value::empty() && !is_winding_down_) return;
    position.repeats = 0;
  }
  if (++position.next == position.end || position.next->kind == Action::Kind::barrier ||
      is_winding_down_)
    settle(thread);
}

/// Sets the state of a thread that is between calls, by its next action.
inline void PlanRunner::settle(std::size_t thread) {
  const Position& position = positions_[thread];
  if (is_winding_down_ || position.next == position.end)
    return scheduler().set_state(thread, Fiber::State::finished);
  const bool is_barrier = position.next->kind == Action::Kind::barrier;
  at_barrier_ += is_barrier ? 1 : 0;
  scheduler().set_state(thread, is_barrier ? Fiber::State::at_barrier : Fiber::State::runnable);
}

void PlanRunner::open_barriers() {
  while (at_barrier_ == threads_) {
    at_barrier_ = 0;
    simulator.steps.with_model([&](auto& model) { model.order_threads(threads_); });
    scheduler().end_turn();
    for (std::size_t thread = 0; thread < threads_; ++thread) {
      ++positions_[thread].next;
      settle(thread);
    }
  }
}

void PlanRunner::wind_down() {
  is_winding_down_ = true;
  at_barrier_ = 0;
  for (std::size_t thread = 0; thread < threads_; ++thread) {
    if (scheduler().fibers()[thread].next == StepKind::invoke) settle(thread);
  }
}

}  // namespace jostle

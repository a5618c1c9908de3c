#include "engines/fibers/subjects/object_subject.hpp"

#include "engines/fibers/subjects/history_judge.hpp"

namespace jostle {
namespace {

bool continues(const Plan& plan, const Plan& warm) {
  return plan.threads.size() == warm.threads.size() && plan.capacity == warm.capacity &&
         plan.room == warm.room && plan.prefix.cut_at(warm.prefix.length()) == warm.prefix;
}

}  // namespace

std::unique_ptr<CallJudge> ObjectSubject::make_judge(const Result& known, Instant start) {
  return std::make_unique<HistoryJudge>(subject_, runner_.simulator.steps, prefix_state_, known,
                                        start);
}

void ObjectSubject::start_afresh() {
  // Each round after a warm start begins from the same state anyway.
  if (state_.has_warm()) return;
  ThreadLocals& locals = runner_.simulator.threads.locals;
  if (state_.can_be_restored()) {
    state_.restore_first();
  } else if (locals.are_used()) {
    // What an abandoned round left is in no state to be destroyed.
    for (std::uint32_t thread = 0;
         needs_restoring_ && thread < runner_.scheduler().planned_threads(); ++thread)
      locals.forget(thread);
    needs_new_threads_ = true;
  }
  needs_restoring_ = false;
}

bool ObjectSubject::start_round(const Plan& plan, Strategy& strategy, RoundMode mode) {
  if (plan.prefix.length() > 0) {
    if (!warm_up(plan, nullptr, UINT64_MAX)) return false;
    runner_.begin(plan, strategy, mode);
    runner_.scheduler().skip_to(warm_time_);
    return true;
  }
  leave_warm_start();
  const bool is_late =
      runner_.scheduler().start_time() && runner_.scheduler().time_elapsed() > virtual_year;
  if ((needs_restoring_ || is_late) && state_.can_be_restored()) start_afresh();
  begin_cold(plan, strategy, mode);
  return renew_threads(plan.threads.size()) &&
         runner_.run_phases(RoundObjects::phases_before(subject_.scenario()));
}

bool ObjectSubject::renew_threads(std::size_t threads) {
  for (std::uint32_t thread = 0; needs_new_threads_ && thread < threads; ++thread) {
    if (!runner_.run_task(thread, [&] { runner_.simulator.threads.locals.exit(thread); }))
      return false;
  }
  needs_new_threads_ = false;
  return true;
}

bool ObjectSubject::end_round(const Plan& plan) {
  // Destroying a large object would cost more than the round, unless the round has emptied it.
  constexpr std::size_t small = 32;
  if (state_.has_warm() && plan.prefix.size() > std::max(small, plan.calls())) return false;
  return destroy_objects();
}

bool ObjectSubject::destroy_objects() {
  const Scheduler& scheduler = runner_.scheduler();
  if (!runner_.run_phases(RoundObjects::phases_after(subject_.scenario()))) return false;
  if (!scheduler.has_started_threads_alive()) return true;
  // An object may leave a thread running for good, such as one that all its instances share.
  constexpr VirtualTime a_few_thousand_steps = 300'000;
  const auto await = [&] {
    runner_.simulator.threads.await_all(a_few_thousand_steps);
    if (scheduler.has_started_threads_alive() && !state_.can_be_restored())
      runner_.simulator.steps.give_up("keeps threads running from one round to the next");
  };
  if (!runner_.run_task(0, await)) return false;
  if (!scheduler.has_started_threads_alive()) return true;
  abandon();
  return false;
}

void ObjectSubject::abandon() {
  FiberSubject::abandon();
  needs_restoring_ = true;
}

void ObjectSubject::leave_warm_start() {
  if (warm_plan_.threads.empty()) return;
  warm_plan_.threads.clear();
  state_.drop_warm();
  runner_.objects.abandon();
  if (state_.can_be_restored()) start_afresh();
}

/// Runs the prefix, once for all the rounds that start from it.
bool ObjectSubject::warm_up(const Plan& plan, PrefixLog* log, std::uint64_t most_steps) {
  const bool goes_on = log == nullptr && state_.has_warm() && continues(plan, warm_plan_);
  if (goes_on) {
    state_.restore_warm();
    needs_restoring_ = false;
    if (plan.prefix == warm_plan_.prefix) return true;
  } else {
    leave_warm_start();
    if (state_.can_be_restored()) start_afresh();
    prefix_state_.clear();
    prefix_position_ = 0;
    warm_time_ = 0;
  }
  Steps& steps = runner_.simulator.steps;
  runner_.begin(plan, in_order_, {});
  steps.scheduler.skip_to(warm_time_);
  state_.drop_warm();
  warm_plan_ = {std::vector<std::vector<Action>>(plan.threads.size()), plan.capacity, plan.prefix,
                plan.room};
  if (!goes_on) {
    runner_.objects.prepare(subject_.instrumented(), plan.round());
    if (!runner_.run_phases(RoundObjects::phases_before(subject_.scenario()))) return false;
  }
  steps.sites.watch(log == nullptr ? SiteLog::Watch::nothing : SiteLog::Watch::calls);
  while (prefix_position_ < plan.prefix.length() && most_steps > 0) {
    if (!runner_.run_task(prefix_calls_.at(plan.prefix, prefix_position_).thread,
                          [&] { make_prefix_calls(plan.prefix, log, most_steps); }))
      return false;
  }
  warm_time_ = steps.scheduler.time();
  if (log == nullptr && steps.scheduler.has_started_threads_alive())
    return runner_.run_task(0, [&] { steps.give_up("has threads of its own, and a prefill"); });
  if (log == nullptr) state_.save_warm(plan.threads.size());
  return true;
}

/// Until the next call is another thread's.
void ObjectSubject::make_prefix_calls(const Prefix& prefix, PrefixLog* log,
                                      std::uint64_t& steps_left) {
  // Most of what the hooks count here are plain accesses, which are cheap.
  constexpr std::uint64_t hooks_a_step = 4;
  Steps& steps = runner_.simulator.steps;
  while (prefix_position_ < prefix.length() && steps_left > 0) {
    const ThreadAction call = prefix_calls_.at(prefix, prefix_position_);
    if (call.thread != steps.thread()) return;
    const std::uint64_t began = steps.scheduler.activity;
    steps.enter(call.action.method);
    const Value response = runner_.objects.call(call.action, call.thread);
    steps.enter(std::nullopt);
    steps.scheduler.note_progress();
    const std::uint64_t hooks = steps.scheduler.activity - began;
    work += 1 + hooks / hooks_a_step;
    steps_left -= std::min(steps_left, 1 + hooks / hooks_a_step);
    const bool is_usual = prefix_state_.follow(call, response);
    if (log != nullptr) {
      const bool has_failed = !prefix_state_.is_known() || steps.misuse;
      log->behaviours.push_back(steps.sites.end_call(hooks));
      if (!is_usual || has_failed) log->anomalies.push_back(prefix_position_);
      if (has_failed) steps_left = 0;
    }
    ++prefix_position_;
  }
}

PrefixLog ObjectSubject::scout(const Plan& plan, std::uint64_t most_steps) {
  const Scheduler& scheduler = runner_.scheduler();
  PrefixLog log;
  const bool has_finished = warm_up(plan, &log, most_steps);
  runner_.simulator.steps.sites.watch(SiteLog::Watch::nothing);
  if (!has_finished && scheduler.outcome() != End::cut_short)
    log.anomalies.push_back(prefix_position_);
  // Nothing else would give back what the object holds.
  if (has_finished && !state_.can_be_restored()) destroy_objects();
  if (scheduler.outcome() != End::finished || scheduler.has_started_threads_alive()) abandon();
  leave_warm_start();
  return log;
}

}  // namespace jostle

// Runs the prefix of a plan, once for all the rounds that start from it.
#include "engines/fibers/runtime/runtime.hpp"

namespace jostle {
namespace {

/// Threads that the subject starts in a prefix run until they stop, the first one first.
class InOrder final : public Strategy {
 public:
  Turn next(Scheduler& scheduler) override {
    std::uint32_t thread = 0;
    while (!scheduler.is_eligible(thread)) ++thread;
    return {thread, UINT32_MAX};
  }
};

bool continues(const Plan& plan, const Plan& warm) {
  return plan.threads.size() == warm.threads.size() && plan.capacity == warm.capacity &&
         plan.room == warm.room && plan.prefix.cut_at(warm.prefix.length()) == warm.prefix;
}

}  // namespace

void Runtime::leave_warm_start() {
  if (warm_plan_.threads.empty()) return;
  warm_plan_.threads.clear();
  state_.drop_warm();
  objects_.abandon();
  if (state_.can_be_restored()) start_afresh();
}

bool Runtime::warm_up(const Plan& plan, PrefixLog* log, std::uint64_t most_steps) {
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
  static InOrder in_order;
  begin(plan, in_order, {}, 0);
  scheduler_.skip_to(warm_time_);
  state_.drop_warm();
  warm_plan_ = {std::vector<std::vector<Action>>(plan.threads.size()), plan.capacity, plan.prefix,
                plan.room};
  if (!goes_on) {
    objects_.prepare(subject_.instrumented(), plan.round());
    if (!run_phases(RoundObjects::phases_before(subject_.scenario()))) return false;
  }
  simulator_.sites().watch(log == nullptr ? SiteLog::Watch::nothing : SiteLog::Watch::calls);
  const std::function<void()> task = [&] { make_prefix_calls(plan.prefix, log, most_steps); };
  while (prefix_position_ < plan.prefix.length() && most_steps > 0) {
    if (!run_task(prefix_calls_.at(plan.prefix, prefix_position_).thread, task)) return false;
  }
  warm_time_ = scheduler_.time();
  if (log == nullptr && scheduler_.has_started_threads_alive())
    return run_task(0, [&] { simulator_.give_up("has threads of its own, and a prefill"); });
  if (log == nullptr) state_.save_warm(plan.threads.size());
  return true;
}

/// Until the next call is another thread's.
void Runtime::make_prefix_calls(const Prefix& prefix, PrefixLog* log, std::uint64_t& steps_left) {
  while (prefix_position_ < prefix.length() && steps_left > 0) {
    const ThreadAction call = prefix_calls_.at(prefix, prefix_position_);
    if (call.thread != scheduler_.current()) return;
    const std::uint64_t began = simulator_.activity();
    simulator_.enter(call.action.method);
    const Value response = objects_.call(call.action, call.thread);
    simulator_.enter(std::nullopt);
    scheduler_.note_progress();
    const std::uint64_t steps = simulator_.activity() - began;
    // Most of what the hooks count here are plain accesses, which are cheap.
    work_ += 1 + steps / 4;
    steps_left -= std::min(steps_left, 1 + steps / 4);
    const bool is_usual = prefix_state_.follow(call, response);
    if (log != nullptr) {
      const bool has_failed = !prefix_state_.is_known() || simulator_.heap().misuse();
      log->behaviours.push_back(simulator_.sites().end_call(steps));
      if (!is_usual || has_failed) log->anomalies.push_back(prefix_position_);
      if (has_failed) steps_left = 0;
    }
    ++prefix_position_;
  }
}

PrefixLog Runtime::scout(const Plan& plan, std::uint64_t most_steps) {
  PrefixLog log;
  const bool has_finished = warm_up(plan, &log, most_steps);
  simulator_.sites().watch(SiteLog::Watch::nothing);
  if (!has_finished && scheduler_.outcome() != End::cut_short)
    log.anomalies.push_back(prefix_position_);
  // Nothing else would give back what the object holds.
  if (has_finished && !state_.can_be_restored()) finish();
  if (scheduler_.outcome() != End::finished || scheduler_.has_started_threads_alive()) abandon();
  leave_warm_start();
  return log;
}

std::size_t Runtime::assemble(const Plan& plan, History& history) {
  calls_.assemble(plan, history);
  if (plan.prefix.length() == 0) return plan.capacity;
  const std::size_t left_out = prefix_state_.stand_in_for_prefix(history);
  if (plan.capacity == 0) return 0;
  // A history's model names its capacity, and the assembler would not write that again.
  calls_.forget_labels();
  history.model = subject_.models(plan.capacity - left_out)[0]->full_name();
  return plan.capacity - left_out;
}

}  // namespace jostle

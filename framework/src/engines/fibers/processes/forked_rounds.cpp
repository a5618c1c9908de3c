#include "engines/fibers/processes/forked_rounds.hpp"

#include <csignal>

#include "engines/common/real_functions.hpp"
#include "engines/fibers/search/lifetime_findings.hpp"
#include "engines/fibers/search/round_faults.hpp"

namespace jostle {
namespace {

/// Notes at which step each fault of the running round first shows.
class FaultClock {
 public:
  FaultClock(Runtime& runtime, RoundSetting& setting, RoundReport& report)
      : runtime_(runtime), setting_(setting), report_(report) {}

  void look() {
    const std::uint64_t step = runtime_.scheduler().steps();
    const std::span<const Race> races = runtime_.model().races();
    for (const Race& race : races.subspan(report_.races.size()))
      report_.races.push_back(
          {race.earlier.pc, race.later.pc, race.earlier.step, race.later.step, step});
    if (!misuse_step_ && runtime_.misuse()) misuse_step_ = step;
    if (check_step_ || !setting_.has_failed_check()) return;
    check_step_ = step;
    if (runtime_.tracer().is_on()) runtime_.tracer().add_failed_check();
  }

  /// After the round.
  void judge(End end) {
    runtime_.tracer().stop();
    runtime_.runner().simulator.drop_kernel_objects();
    look();
    RoundReport::Facts& facts = report_.facts;
    facts.trouble_step = facts.steps;
    const bool is_stuck = end == End::asleep || end == End::repeating || end == End::stalled;
    if (const std::optional<Misuse>& misuse = runtime_.misuse()) {
      facts.trouble = kind_of(*misuse);
      facts.trouble_step = misuse_step_.value_or(facts.steps);
      facts.has_misuse = true;
      facts.misused_block = misuse->block;
      facts.misuse_moments = {misuse->steps[0], misuse->release_moment};
    } else if (end == End::crashed || end == End::threw || is_stuck) {
      // Whatever follows a failed check may well come of it.
      facts.has_failed_check = check_step_.has_value();
      facts.trouble_step = check_step_.value_or(facts.steps);
      facts.trouble = check_step_ || end == End::crashed ? Trouble::crash
                      : is_stuck                         ? Trouble::hang
                                                         : Trouble::exception;
    }
  }

 private:
  Runtime& runtime_;
  RoundSetting& setting_;
  RoundReport& report_;
  std::optional<std::uint64_t> misuse_step_;
  std::optional<std::uint64_t> check_step_;
};

void prepare_round(Runtime& runtime, const Schedule& schedule, Seconds limit) {
  runtime.runner().simulator.entropy = Random(schedule.opening.value().entropy);
  Scheduler& scheduler = runtime.scheduler();
  scheduler.set_limits(schedule.limits(limit == Seconds::max() ? Instant::max() : after(limit),
                                       scheduler.limits().patience));
  scheduler.contexts().adopt_thread_id();
}

/// For a round whose process has died without a word.
void judge_by_fate(const Child& child, bool was_late, RoundReport& report) {
  report.is_lost = true;
  if (was_late) return void(report.facts = {.end = End::stalled, .has_started_threads = true});
  const std::optional<int> signal = child.signal();
  const bool is_fault = signal && std::ranges::count(FaultHandlers::signals, *signal) > 0;
  report.facts = {.end = is_fault ? End::crashed : End::unsupported, .has_started_threads = true};
  report.cause =
      is_fault ? child.fate() : "ended with " + child.fate() + " where fibers could not see it";
  if (is_fault) report.facts.trouble = Trouble::crash;
}

}  // namespace

Schedule ForkedRounds::plain_schedule() const {
  Schedule schedule{.plan = {{{Action{}}}}, .opening = Opening()};
  schedule.max_delay = runtime_.scheduler().limits().max_delay;
  schedule.start = runtime_.scheduler().limits().start;
  return schedule;
}

void ForkedRounds::run_in_child(const Schedule& schedule, const Play& play) {
  setting_.enter();
  runtime_.catch_faults();
  Scheduler& scheduler = runtime_.scheduler();
  prepare_round(runtime_, schedule, play.limit);
  runtime_.watch_sites(play.window.strategy == nullptr ? SiteLog::Watch::nothing
                                                       : SiteLog::Watch::conflicts);
  std::uint64_t trace_ends = 0;
  if (play.focus != nullptr) {
    runtime_.tracer().narrow_to(*play.focus);
    for (const auto& stretch : play.focus->stretches)
      trace_ends = std::max(trace_ends, stretch.second);
  }
  RoundReport report;
  FaultClock clock(runtime_, setting_, report);
  // The names of memory are found from what it holds at the fault.
  const auto take_image_at = [&](std::uint64_t step) {
    if (trace_ends != 0 && step >= trace_ends) trace_ends = 0, runtime_.heap().take_image();
  };
  const auto on_turn = [&] {
    const std::size_t races = report.races.size();
    clock.look();
    take_image_at(scheduler.steps());
    if (report.races.size() > races && play.has_enough_races && play.has_enough_races(report))
      scheduler.end(End::cut_short);
  };
  Windowed strategy(schedule, play.window, *record_, on_turn, play.is_stepwise);
  const End end = runtime_.run(schedule.plan, strategy,
                               play.focus != nullptr ? schedule.mode.with_trace() : schedule.mode);
  take_image_at(UINT64_MAX);

  report.facts = {.end = end,
                  .steps = scheduler.steps(),
                  .has_started_threads = runtime_.has_started_threads()};
  report.facts.has_weak_step = runtime_.has_weak_step();
  report.facts.is_novel = runtime_.sites().novelties() > 0;
  clock.judge(end);
  if (!subject_.is_test() && !schedule.mode.follows_cpp())
    report.facts.has_leaked = RoundFaults(subject_, runtime_).has_leaked();
  for (const Fiber& fiber : scheduler.fibers()) {
    if (fiber.state == Fiber::State::asleep) report.sleeps.push_back(fiber.asleep_since);
  }
  report.cause = runtime_.cause();
  report.printed = runtime_.printed();
  Packet packet;
  report.carry(packet);
  if (report.facts.is_novel) packet.carry(runtime_.runner().simulator.steps.sites.known());
  if (play.carry) play.carry(packet);
  messages_.post("report", packet.bytes());
  if (play.tell) {
    Result result;
    play.tell(result);
    if (!result.findings.empty() || !result.fibers.unseen.empty() ||
        !result.fibers.data_races.empty())
      messages_.post(result);
  }
  std::_Exit(0);
}

RoundReport ForkedRounds::run_once(const Schedule& schedule, const Play& play) {
  // It ends by itself at its limit, unless it is stuck in the kernel. Words take longer.
  const Seconds grace(play.focus != nullptr ? 60 : 5);
  messages_.clear();
  record_->turn_count = record_->choice_count = 0;
  const Instant began = now();
  Child child([&] { run_in_child(schedule, play); });
  const bool is_late =
      !child.wait_until(play.limit == Seconds::max() ? Instant::max() : after(play.limit + grace));
  child.kill();

  RoundReport report;
  report.time = now() - began;
  report.process = child.pid();
  Packet packet(messages_.last("report").value_or(""));
  report.carry(packet);
  if (report.facts.is_novel) packet.carry(runtime_.runner().simulator.steps.sites.known());
  if (play.carry && packet.is_whole()) play.carry(packet);
  if (!packet.is_whole()) judge_by_fate(child, is_late, report);
  report.schedule = schedule;
  const auto recorded = [](const auto& all, std::size_t count) {
    return std::vector(all.begin(),
                       all.begin() + static_cast<std::ptrdiff_t>(std::min(count, all.size())));
  };
  report.schedule.turns = recorded(record_->turns, record_->turn_count);
  report.schedule.choices = recorded(record_->choices, record_->choice_count);
  return report;
}

RoundReport ForkedRounds::run(const Schedule& schedule, const Play& play) {
  for (;;) {
    setting_.begin_round();
    RoundReport report = run_once(schedule, play);
    if (setting_.end_round(report.process, report.facts.end == End::finished)) return report;
  }
}

void ForkedRounds::run_here(const Schedule& schedule, std::optional<std::uint64_t> stop) {
  Scheduler& scheduler = runtime_.scheduler();
  prepare_round(runtime_, schedule, Seconds::max());
  record_->turn_count = record_->choice_count = 0;
  const auto stop_there = [&] {
    if (!stop || scheduler.steps() < *stop) return;
    stop.reset();
    scheduler.contexts().prepare_for_library();
    JOSTLE_REAL(raise)(SIGTRAP);
  };
  Windowed strategy(schedule, {}, *record_, stop_there, true);
  runtime_.run(schedule.plan, strategy, schedule.mode);
}

}  // namespace jostle

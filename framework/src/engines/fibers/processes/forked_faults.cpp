#include "engines/fibers/processes/forked_faults.hpp"

#include <fmt/format.h>

#include "engines/fibers/search/replay.hpp"
#include "engines/fibers/search/round_faults.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

/// A trace makes a run slower, and so does a busy machine.
Seconds limit_of_a_traced_run(const RoundReport& report) { return 20 * report.time + Seconds(10); }

/// All that is known of one without a trace is where it is.
Step step_of_access(const Access& access, const Tracer& tracer) {
  const std::vector<Step>& steps = tracer.steps();
  if (access.step < steps.size() && steps[access.step].stack.returns[0] == access.pc)
    return steps[access.step];
  return {.stack = {{access.pc}}};
}

/// With the lines that led there, if the accesses themselves are in the standard library.
DataRace placed(DataRace shown, const Race& race, const Tracer& tracer, Symbols& symbols) {
  for (const auto& [end, access] :
       {std::pair(&shown.first, race.earlier), {&shown.second, race.later}}) {
    if (Place own = symbols.place_of(step_of_access(access, tracer).stack.returns); own.line != 0)
      end->place = std::move(own);
  }
  return shown;
}

void add_causes(const Runtime& runtime, Finding& finding) {
  if (const VirtualTime delay = runtime.scheduler().longest_delay();
      delay > 0 && runtime.scheduler().keeps_time_in_order()) {
    finding.delay = static_cast<double>(delay) / virtual_second;
    finding.witness.reason += fmt::format(" It needed a thread to be held up for {}.",
                                          duration_text(Seconds(finding.delay)));
  }
  const auto is_stale = [](const Step& step) { return step.needs_cpp_model; };
  if (finding.kind.is_trouble() && std::ranges::any_of(runtime.tracer().steps(), is_stale))
    finding.witness.reason += " The run had steps that only the C++ memory model allows.";
}

}  // namespace

std::optional<Kind> ForkedFaults::trouble_of(const RoundReport& report) const {
  const bool is_apart = !rounds_.subject().is_test() && report.facts.has_weak_step;
  return report.facts.trouble && is_apart ? weak_memory_safe : report.facts.trouble;
}

void ForkedFaults::judge_races(const RoundReport& report) {
  Tracer::Focus focus;
  for (const RoundReport::SeenRace& race : report.races)
    focus.moments.insert(focus.moments.end(), {race.earlier_moment, race.later_moment});
  std::ranges::sort(focus.moments);
  std::vector<std::array<std::uintptr_t, 2>> seen;
  std::vector<std::array<std::uintptr_t, 2>> kept;
  std::vector<DataRace> shown;
  const auto carry = [&](Packet& packet) {
    if (!packet.is_reading()) {
      const Tracer& tracer = rounds_.runtime().tracer();
      RoundFaults faults(rounds_.subject(), rounds_.runtime());
      for (const Race& race : rounds_.runtime().model().races())
        seen.push_back({race.earlier.pc, race.later.pc});
      for (const auto& [race, words] : faults.races()) {
        if (rounds_.setting().excuses(step_of_access(race.earlier, tracer),
                                      step_of_access(race.later, tracer), faults.symbols()))
          continue;
        kept.push_back({race.earlier.pc, race.later.pc});
        shown.push_back(placed(words, race, tracer, faults.symbols()));
      }
    }
    packet.carry(seen, kept);
  };
  rounds_.run(report.schedule, {.limit = limit_of_a_traced_run(report),
                                .focus = &focus,
                                .carry = carry,
                                .tell = [&](Result& result) { result.fibers.data_races = shown; },
                                .has_enough_races =
                                    [&](const RoundReport& again) {
                                      return again.races.size() >= report.races.size();
                                    }});
  shown = rounds_.told().fibers.data_races;
  if (shown.size() != kept.size()) return;
  for (std::size_t i = 0; i < kept.size(); ++i)
    judged_.try_emplace({kept[i][0], kept[i][1]}, shown[i]);
  for (const auto& [earlier, later] : seen) judged_.try_emplace({earlier, later});
}

std::vector<std::pair<RoundReport::SeenRace, DataRace>> ForkedFaults::races_of(
    const RoundReport& report) {
  const auto is_judged = [&](const RoundReport::SeenRace& race) {
    return judged_.contains({race.earlier_pc, race.later_pc});
  };
  if (!std::ranges::all_of(report.races, is_judged)) judge_races(report);
  std::vector<std::pair<RoundReport::SeenRace, DataRace>> races;
  for (const RoundReport::SeenRace& race : report.races) {
    const auto judged = judged_.find({race.earlier_pc, race.later_pc});
    // One that did not show again is for the replay to doubt.
    if (judged == judged_.end())
      races.emplace_back(race, DataRace());
    else if (judged->second)
      races.emplace_back(race, *judged->second);
  }
  return races;
}

std::function<bool(const RoundReport&)> ForkedFaults::stop_for(Kind kind) const {
  if (kind != race_free) return {};
  return [this](const RoundReport& report) {
    return std::ranges::any_of(report.races, [&](const RoundReport::SeenRace& race) {
      const auto judged = judged_.find({race.earlier_pc, race.later_pc});
      return judged != judged_.end() && judged->second;
    });
  };
}

std::optional<std::uint64_t> ForkedFaults::step_of(Kind kind, const RoundReport& report) {
  if (kind == race_free) {
    const auto races = races_of(report);
    return races.empty() ? std::nullopt : std::optional(races[0].first.step);
  }
  const bool shows =
      kind == leak_free ? report.facts.has_leaked.value_or(false) : trouble_of(report) == kind;
  return shows ? std::optional(report.facts.trouble_step) : std::nullopt;
}

/// In the process of the traced round.
Finding ForkedFaults::tell(const RoundReport& report, Kind kind, std::optional<Pair> pair) const {
  Runtime& runtime = rounds_.runtime();
  RoundFaults faults(rounds_.subject(), runtime);
  faults.load_round(report.schedule.plan);
  Finding finding{kind, "fibers"};
  std::vector<std::uint32_t> stressed;
  if (pair) {
    for (const auto& [race, shown] : faults.races()) {
      if (Pair(race.earlier.pc, race.later.pc) != *pair) continue;
      finding = faults.describe(race, placed(shown, race, runtime.tracer(), faults.symbols()));
      stressed = {race.earlier.step, race.later.step};
    }
  } else if (report.facts.has_failed_check) {
    finding.witness.reason = "A check of the test failed.";
  } else {
    finding = faults.describe(kind, now());
    if (const auto& misuse = runtime.misuse()) stressed = misuse->steps;
  }
  add_trace(finding, stressed, runtime, faults);
  add_causes(runtime, finding);
  return finding;
}

void ForkedFaults::run_for_a_debugger(const Schedule& schedule, Seconds limit) {
  const RoundReport report = rounds_.run(schedule, {.limit = limit, .is_stepwise = true});
  std::optional<std::uint64_t> step = step_of(schedule.kind, report);
  if (schedule.kind == Trouble::crash && !report.facts.has_failed_check) step.reset();
  // No turn begins after the last step.
  if (step && *step == report.facts.steps && *step > 0) --*step;
  rounds_.run_here(schedule, step);
}

std::optional<Finding> ForkedFaults::explain(const Schedule& schedule, Seconds limit) {
  // Nobody reads further back, and each step takes a walk up the stack.
  constexpr std::uint64_t steps_traced = 2000;
  const RoundReport report = rounds_.run(
      schedule, {.limit = limit, .is_stepwise = true, .has_enough_races = stop_for(schedule.kind)});
  const std::optional<std::uint64_t> step = step_of(schedule.kind, report);
  if (!step) return std::nullopt;

  Tracer::Focus focus{{{*step - std::min(*step, steps_traced), *step}}};
  std::optional<Pair> pair;
  if (schedule.kind == race_free) {
    const RoundReport::SeenRace race = races_of(report).at(0).first;
    pair = {race.earlier_pc, race.later_pc};
    focus.moments = {race.earlier_moment, race.later_moment};
  } else if (report.facts.has_misuse) {
    focus.block = report.facts.misused_block;
    focus.moments.assign(report.facts.misuse_moments.begin(), report.facts.misuse_moments.end());
  } else if (report.facts.trouble == Kind(Trouble::hang)) {
    for (const std::uint64_t sleep : report.sleeps)
      focus.stretches.emplace_back(sleep - std::min<std::uint64_t>(sleep, 2), sleep);
  }
  focus.follows_all_blocks = schedule.kind == leak_free;
  std::ranges::sort(focus.moments);
  const RoundReport traced = rounds_.run(
      schedule, {.limit = limit_of_a_traced_run(report),
                 .is_stepwise = true,
                 .focus = &focus,
                 .tell = [&](Result& result) { result.add(tell(report, schedule.kind, pair)); },
                 .has_enough_races = stop_for(schedule.kind)});
  // The moments of a traced round are of no use, but its races are judged by now.
  if (!step_of(schedule.kind, traced)) return std::nullopt;
  std::vector<Finding> told = rounds_.told().findings;
  Finding finding = told.empty() ? Finding{schedule.kind, "fibers"} : std::move(told[0]);
  if (told.empty()) {
    finding.witness.reason = report.is_lost
                                 ? fmt::format("The program ended with {}.", report.cause)
                                 : "It showed again, but its trace was lost.";
  }
  if (report.facts.end != End::stalled && finding.kind == Trouble::hang)
    finding.refutes = deadlock_free;
  finding.history = nullptr;
  finding.replay = to_token(schedule, rounds_.subject());
  rounds_.setting().add_output(finding);
  return finding;
}

}  // namespace jostle

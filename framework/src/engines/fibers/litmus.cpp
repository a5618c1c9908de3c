#include "engines/fibers/litmus.hpp"

#include "engines/fibers/search/fault_finder.hpp"
#include "engines/fibers/search/narration.hpp"
#include "engines/fibers/search/strategies.hpp"
#include "result/kind.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

class LitmusFibers {
 public:
  LitmusFibers(const Subject& subject, Instant deadline)
      : deadline_(deadline),
        runtime_(subject, {deadline}),
        faults_(subject, runtime_, now()),
        runs_(subject.methods().size()) {
    for (std::size_t thread = 0; thread < subject.methods().size(); ++thread)
      plan_.threads.push_back({{0, 0, static_cast<std::uint16_t>(thread)}});
    runtime_.watch_objects([this](Phase phase, void* object) {
      auto& state = *static_cast<detail::LitmusState*>(object);
      if (phase == Phase::create)
        runtime_.simulator().narrow_plain_steps(&state.cells, sizeof state.cells);
      if (phase == Phase::destroy) ended_.logs = state.logs;
    });
  }

  void cover(bool weak) {
    const RunMode mode{true, weak};
    Exhaustive all(UINT32_MAX);
    bool more = true;
    while (more && now() < deadline_ && !interrupted()) {
      const End end = runtime_.run(plan_, all, mode);
      more = all.advance(runtime_.scheduler());
      if (end == End::finished) note_round(mode);
      if (end != End::finished && end != End::cut_short)
        result_.warn("in some schedules the program does not finish");
    }
    if (more || !all.is_complete())
      result_.warn("not every schedule was tried, so more outcomes may be reachable");
  }

  Result finish(Instant began) {
    result_.engines["fibers"].seconds = Seconds(now() - began).count();
    return std::move(result_);
  }

 private:
  void note_round(RunMode mode) {
    const LitmusRuns::Sort& sort = runs_.add(ended_);
    result_.engines[mode.weak ? "c++ model" : "fibers"] += {1, 0, sort.history->calls.size()};
    result_.calls += sort.history->calls.size();
    const Kind key = mode.weak ? weak_memory_safe : sequentially_consistent;
    ++(sort.sequentially_consistent ? result_.tallies[key].held : result_.tallies[key].violated);
    if (mode.weak) note_races(mode);
    LitmusOutcome& outcome = result_.outcomes[sort.printed];
    outcome.sequentially_consistent |= sort.sequentially_consistent;
    const bool is_new =
        outcome.steps.empty() || (!sort.sequentially_consistent && result_.finding(key) == nullptr);
    const std::vector<TraceLine> steps = is_new ? traced(mode) : std::vector<TraceLine>();
    if (outcome.steps.empty()) outcome.steps = steps;
    if (!sort.sequentially_consistent) {
      result_.add({.kind = key,
                   .engine = "fibers",
                   .first_seconds = sort.first_seconds,
                   .witness = is_new ? sort.witness : Witness(),
                   .steps = steps,
                   .history = sort.history});
    }
  }

  void note_races(RunMode mode) {
    faults_.load_round(plan_, mode);
    const auto races = faults_.races();
    const Kind key = race_free;
    ++(races.empty() ? result_.tallies[key].held : result_.tallies[key].violated);
    for (const auto& [race, shown] : races) result_.add(shown);
    if (!races.empty())
      result_.add(result_.finding(key) == nullptr ? faults_.describe(key, now())
                                                  : Finding{key, "fibers"});
  }

  std::vector<TraceLine> traced(RunMode mode) {
    const Schedule schedule = Schedule::of({}, plan_, mode, runtime_.scheduler());
    Script script(schedule.turns, schedule.choices);
    runtime_.run(plan_, script, mode.with_trace());
    faults_.load_round(plan_, mode);
    std::vector<TraceLine> steps =
        narrate(runtime_, faults_.history(), mode.weak, {}, faults_.symbols());
    const auto is_call = [](const TraceLine& line) {
      return line.text.starts_with("calls ") || line.text.starts_with("returns ");
    };
    if (!std::ranges::all_of(steps, is_call)) std::erase_if(steps, is_call);
    return steps;
  }

  Instant deadline_;
  Runtime runtime_;
  FaultFinder faults_;
  LitmusRuns runs_;
  Plan plan_;
  detail::LitmusState ended_{};
  Result result_;
};

}  // namespace

Result litmus_on_fibers(const Subject& subject, bool weak, Instant deadline) {
  const Instant began = now();
  const auto fibers = std::make_unique<LitmusFibers>(subject, deadline);
  fibers->cover(false);
  if (weak) fibers->cover(true);
  return fibers->finish(began);
}

}  // namespace jostle

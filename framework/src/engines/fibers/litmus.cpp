#include "engines/fibers/litmus.hpp"

#include "engines/fibers/search/round_faults.hpp"
#include "engines/fibers/search/strategies.hpp"
#include "engines/fibers/trace/narration.hpp"
#include "engines/fibers/verify/reduced_search.hpp"
#include "result/kind.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

/// The program's 'x' is `cells[23].atomic` to the debug information.
void name_variable(std::string& text) {
  constexpr std::string_view cells = "cells[";
  const std::size_t start = text.find(cells);
  if (start == std::string::npos) return;
  const auto letter = static_cast<char>('a' + std::atoi(&text[start + cells.size()]));
  text.replace(start, text.find_first_of(": ", start) - start, 1, letter);
}

class LitmusFibers {
 public:
  LitmusFibers(const Subject& subject, Instant deadline)
      : deadline_(deadline),
        runtime_(subject, {{deadline}}),
        faults_(subject, runtime_),
        runs_(subject.methods().size()) {
    for (std::size_t thread = 0; thread < subject.methods().size(); ++thread)
      plan_.threads.push_back({{0, 0, static_cast<std::uint16_t>(thread)}});
    runtime_.runner().watch_objects([this](Phase phase, void* object) {
      auto& state = *static_cast<detail::LitmusState*>(object);
      if (phase == Phase::create)
        runtime_.runner().simulator.memory.narrow_to(&state.cells, sizeof state.cells);
      if (phase == Phase::destroy) ended_.logs = state.logs;
    });
  }

  /// Racy plain accesses too are tried in every order.
  void cover_interleavings() {
    const RoundMode mode{.plain_steps = true};
    Exhaustive all(UINT32_MAX);
    bool more = true;
    while (more && now() < deadline_ && !interrupted()) {
      const End end = runtime_.run(plan_, all, mode);
      more = all.advance(runtime_.scheduler());
      if (note_end(end)) note_round(mode, [&] { return Schedule::of({}, plan_, runtime_); });
    }
    if (more || !all.is_complete())
      result_.warn("not every schedule was tried, so more outcomes may be reachable");
  }

  void cover_executions(MemoryModelKind memory_model) {
    Hypotheses none(Hypotheses::Restarts::no);
    ReducedSearch search(runtime_, memory_model, none);
    const RoundMode mode{search.is_sequential() ? ModelChoice::sequential : ModelChoice::exact};
    Verification& verification = result_.fibers.verification.emplace();
    bool more = true;
    while (more && now() < deadline_ && !interrupted()) {
      const bool is_execution = search.play(plan_);
      more = search.tree().advance();
      ++(is_execution ? verification.executions : verification.blocked);
      if (is_execution && note_end(runtime_.outcome()))
        note_round(mode, [&] { return search.repeat(plan_, search.latest(), {}); });
    }
    verification.is_sequential = search.is_sequential();
    verification.plans = 1;
    verification.gap =
        result_.fibers.data_races.empty() ? runtime_.graph_builder().gap() : "it has a data race";
    verification.complete =
        !more && verification.gap.empty() && now() < deadline_ && !interrupted();
    if (!verification.complete)
      verification.further_executions = std::exchange(verification.executions, 0);
    if (more) result_.warn("not every execution was tried, so more outcomes may be reachable");
  }

  Result finish(Instant began) {
    result_.engines["fibers"].seconds = Seconds(now() - began).count();
    return std::move(result_);
  }

 private:
  bool note_end(End end) {
    if (end != End::finished && end != End::cut_short)
      result_.warn("in some schedules the program does not finish");
    return end == End::finished;
  }

  void note_round(RoundMode mode, const std::function<Schedule()>& schedule) {
    const LitmusRuns::Sort& sort = runs_.add(ended_);
    result_.engines[mode.follows_cpp() ? "c++ model" : "fibers"] +=
        {1, 0, sort.history->calls.size()};
    result_.calls += sort.history->calls.size();
    const Kind key = mode.follows_cpp() ? weak_memory_safe : sequentially_consistent;
    ++(sort.sequentially_consistent ? result_.tallies[key].held : result_.tallies[key].violated);
    if (mode.follows_cpp()) note_races();
    LitmusOutcome& outcome = result_.outcomes[sort.printed];
    outcome.sequentially_consistent |= sort.sequentially_consistent;
    const bool is_new =
        outcome.steps.empty() || (!sort.sequentially_consistent && result_.finding(key) == nullptr);
    const std::vector<TraceLine> steps = is_new ? traced(schedule()) : std::vector<TraceLine>();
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

  void note_races() {
    faults_.load_round(plan_);
    const auto races = faults_.races();
    const Kind key = race_free;
    ++(races.empty() ? result_.tallies[key].held : result_.tallies[key].violated);
    for (const auto& [race, shown] : races) result_.add(shown);
    if (!races.empty())
      result_.add(result_.finding(key) == nullptr ? faults_.describe(key, now())
                                                  : Finding{key, "fibers"});
  }

  std::vector<TraceLine> traced(const Schedule& schedule) {
    const RoundMode mode = schedule.mode;
    Script script(schedule.turns, schedule.choices);
    runtime_.run(plan_, script, mode.with_trace());
    faults_.load_round(plan_);
    std::vector<TraceLine> steps = narrate_outcome(runtime_, faults_.history(), faults_.symbols());
    for (TraceLine& step : steps) name_variable(step.text);
    const auto is_call = [](const TraceLine& line) {
      return line.text.starts_with("calls ") || line.text.starts_with("returns ");
    };
    if (!std::ranges::all_of(steps, is_call)) std::erase_if(steps, is_call);
    return steps;
  }

  Instant deadline_;
  Runtime runtime_;
  RoundFaults faults_;
  LitmusRuns runs_;
  Plan plan_;
  detail::LitmusState ended_{};
  Result result_;
};

}  // namespace

Result litmus_on_fibers(const Subject& subject, MemoryModelKind memory_model, Instant deadline) {
  const Instant began = now();
  const auto fibers = std::make_unique<LitmusFibers>(subject, deadline);
  fibers->cover_executions(memory_model);
  fibers->cover_interleavings();
  return fibers->finish(began);
}

}  // namespace jostle

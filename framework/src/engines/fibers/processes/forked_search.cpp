#include "engines/fibers/processes/forked_search.hpp"

#include "engines/common/outcome_text.hpp"
#include "engines/fibers/search/seen_code.hpp"

namespace jostle {
namespace {

/// A window holds all turns of most rounds up to this length.
constexpr std::uint64_t steps_of_a_short_round = 4000;
/// A graph has room for so many.
constexpr std::uint64_t steps_of_an_exact_round = 1000;
/// A strategy learns from the round before, which must have had steps of the same sort.
constexpr std::uint64_t short_rounds_a_mode = 12;
/// An unfair strategy must not keep a round from ending, and `uniform` keeps each of its steps.
constexpr std::uint64_t longest_window = 1 << 16;
constexpr std::uint32_t covering_one_in = 10;
constexpr std::uint32_t variations_one_in = 3;

}  // namespace

ForkedSearch::ForkedSearch(ForkedRounds& rounds, ForkedFaults& faults, const RunOptions& options,
                           Random random, Instant start, Result& result)
    : rounds_(rounds),
      faults_(faults),
      options_(options),
      random_(random),
      start_(start),
      result_(result) {
  exhaustive_.emplace(static_cast<std::uint32_t>(options.preemptions));
  result.engines.try_emplace("fibers");
  if (options.memory_model == MemoryModelKind::cpp) result.engines.try_emplace("c++ model");
}

/// A subject that has time for one round only gets the cheapest that finds races.
void ForkedSearch::choose_mode() {
  const bool is_short = steps_ && *steps_ <= steps_of_a_short_round;
  mode_ = {.reuse = Heap::Reuse{modes_ == 0 || random_.one_in(2)}};
  // In a short round the fork costs more than the model.
  if (has_cpp_model_ && modes_ % (is_short ? 2 : 3) == 0) {
    const bool fits_a_graph = steps_ && *steps_ <= steps_of_an_exact_round;
    mode_.model = fits_a_graph && random_.one_in(2) ? ModelChoice::exact : ModelChoice::cautious;
    if (!is_short && modes_ % 6 == 0) mode_.model = ModelChoice::latest_store;
  } else {
    // Where nothing races, a switch before a plain access shows nothing new.
    const bool may_race = options_.memory_model == MemoryModelKind::sc ||
                          !result_.fibers.data_races.empty() || !result_.fibers.unseen.empty();
    mode_.plain_steps = modes_ > 0 && may_race && random_.one_in(2);
    mode_.long_spins = random_.one_in(4);
  }
  ++modes_;
  next_mode_at_ = played_ + (is_short ? short_rounds_a_mode : 1);
  selective_.forget();
}

RoundReport ForkedSearch::play(Seconds limit) {
  if (played_ >= next_mode_at_) choose_mode();
  Schedule schedule = rounds_.plain_schedule();
  schedule.mode = mode_;
  schedule.opening->entropy = random_.below(1 << 10);
  const ForkedRounds::Play play{
      .window = {.most_steps =
                     std::clamp(2 * steps_.value_or(0), steps_of_a_short_round, longest_window)},
      .limit = limit};
  const bool is_short = steps_ && *steps_ <= steps_of_a_short_round;
  return is_short ? play_short_round(schedule, play) : play_long_round(schedule, play);
}

RoundReport ForkedSearch::play_plainly(Seconds limit) {
  return run(rounds_.plain_schedule(), {.limit = limit});
}

RoundReport ForkedSearch::play_short_round(Schedule schedule, ForkedRounds::Play play) {
  const bool is_mixed = options_.strategy == StrategyKind::mixed;
  if (exhaustive_ && !mode_.follows_cpp() &&
      (options_.strategy == StrategyKind::exhaustive ||
       (is_mixed && random_.one_in(covering_one_in)))) {
    bool has_more = false;
    play.window.strategy = &*exhaustive_;
    play.carry = [&](Packet& packet) {
      if (!packet.is_reading()) has_more = exhaustive_->advance(rounds_.runtime().scheduler());
      packet.carry(has_more);
      exhaustive_->carry(packet);
    };
    RoundReport report = run(rounds_.plain_schedule(), play);
    if (!has_more) exhaustive_.reset();
    return report;
  }
  if (is_mixed && !corpus_.is_empty() && random_.one_in(variations_one_in)) {
    schedule = corpus_.vary(random_);
    if (schedule.mode.follows_cpp() != mode_.follows_cpp()) schedule.mode = mode_;
    walk_.start(Random(random_.next()));
    Branch branch(std::span(schedule.turns).first(random_.below(schedule.turns.size() + 1)),
                  schedule.choices, walk_);
    play.window.strategy = &branch;
    return run(schedule, play);
  }
  const std::span strategies = budget::for_programs.strategies;
  return play_with(is_mixed ? strategies[played_ % strategies.size()] : options_.strategy, schedule,
                   play);
}

/// Its strategy gets a window somewhere, or else the opening lasts to the end.
RoundReport ForkedSearch::play_long_round(Schedule schedule, const ForkedRounds::Play& play) {
  const bool is_mixed = options_.strategy == StrategyKind::mixed;
  schedule.opening->seed = random_.between(1, 1 << 20);
  if (!steps_ || (is_mixed && !random_.one_in(3))) {
    schedule.opening->steps = Opening::to_the_end;
    return run(schedule, play);
  }
  schedule.opening->steps = random_.one_in(4) ? 0 : random_.next() % (*steps_ + 1);
  return play_with(is_mixed ? StrategyKind::pct : options_.strategy, schedule, play);
}

RoundReport ForkedSearch::play_with(StrategyKind kind, const Schedule& schedule,
                                    ForkedRounds::Play play) {
  const Random own(random_.next());
  if (kind == StrategyKind::uniform) {
    selective_.start(own);
    play.window.strategy = &selective_;
    play.carry = [&](Packet& packet) { selective_.carry(packet); };
  } else if (kind == StrategyKind::pct) {
    pct_.start(own, 1);
    play.window.strategy = &pct_;
    play.carry = [&](Packet& packet) { pct_.carry(packet); };
  } else {
    walk_.start(own);
    play.window.strategy = &walk_;
  }
  return run(schedule, play);
}

RoundReport ForkedSearch::run(const Schedule& schedule, ForkedRounds::Play play) {
  // Names take long to find, so only until there is one.
  if (result_.fibers.unseen.empty())
    play.tell = [&](Result& result) {
      report_unseen_code(rounds_.subject(), rounds_.runtime(), result);
    };
  RoundReport report = rounds_.run(schedule, play);
  for (UnseenCode& code : rounds_.told().fibers.unseen) result_.add(std::move(code));
  ++played_;
  if (report.facts.end == End::finished) {
    if (!schedule.mode.plain_steps) steps_ = report.facts.steps;
    if (report.facts.is_novel && report.schedule.opening->steps == 0) corpus_.add(report.schedule);
  }
  count(report);
  return report;
}

void ForkedSearch::count(const RoundReport& report) {
  const End end = report.facts.end;
  const bool follows_cpp = report.schedule.mode.follows_cpp();
  const std::optional<Kind> trouble = faults_.trouble_of(report);
  const bool has_ended = end == End::finished || trouble;
  const auto races = faults_.races_of(report);
  for (const auto& [race, shown] : races) {
    if (!shown.first.access.empty()) result_.add(shown);
  }
  if (!races.empty()) keep(race_free, report);
  if (trouble) keep(*trouble, report);
  if (end == End::unsupported) result_.fibers.untestable = "on fibers: the subject " + report.cause;
  if (report.is_lost && end == End::stalled)
    result_.fibers.untestable =
        "on fibers: the subject got stuck in precompiled code or in a system call";
  if (!has_ended) return;

  result_.engines[follows_cpp ? "c++ model" : "fibers"] += {1, 0, 1};
  ++result_.calls;
  const auto pass = [&](Guarantee guarantee) { ++result_.tallies[guarantee].held; };
  if (end == End::finished) pass(deadlock_free);
  if (follows_cpp && races.empty()) pass(race_free);
  if (follows_cpp && report.schedule.mode.model != ModelChoice::latest_store && !trouble &&
      !rounds_.subject().is_test())
    pass(weak_memory_safe);
  if (follows_cpp && trouble && trouble != weak_memory_safe && !rounds_.subject().is_test())
    ++result_.tallies[weak_memory_safe].undecided;
  if (const std::optional<bool> has_leaked = report.facts.has_leaked)
    *has_leaked ? keep(leak_free, report) : pass(leak_free);
  const std::string printed = outcome_text(report.printed);
  if (end != End::finished || printed.empty() ||
      (result_.outcomes.size() >= budget::most_outcomes && !result_.outcomes.contains(printed)))
    return;
  ++result_.outcomes[printed].schedules;
  result_.outcomes[printed].sequentially_consistent |= !follows_cpp;
}

void ForkedSearch::keep(Kind kind, const RoundReport& report) {
  if (kind.is_guarantee()) ++result_.tallies[kind].violated;
  Finding finding{kind, "fibers", 1, played_, Seconds(now() - start_).count()};
  if (kind == Trouble::hang && report.facts.end != End::stalled) finding.refutes = deadlock_free;
  if (result_.finding(kind) == nullptr) {
    Schedule schedule = report.schedule;
    schedule.kind = kind;
    finding.replay = to_token(schedule, rounds_.subject());
  }
  result_.add(std::move(finding));
}

}  // namespace jostle

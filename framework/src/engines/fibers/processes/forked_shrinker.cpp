#include "engines/fibers/processes/forked_shrinker.hpp"

#include "support/interrupt.hpp"

namespace jostle {
namespace {

/// What a reader has to take in. The least is the best.
auto burden_of(const Schedule& schedule) {
  const auto unusual =
      std::ranges::count_if(schedule.choices, [](std::uint32_t choice) { return choice != 0; });
  return std::tuple(schedule.opening->seed != 0 && schedule.opening->steps > 0,
                    schedule.mode.plain_steps, schedule.mode.follows_cpp(),
                    std::ssize(schedule.turns) + unusual, schedule.mode.long_spins);
}

/// Each thread takes all its steps of those turns at once, at its first turn or at its last.
std::vector<Turn> joined_turns(std::span<const Turn> turns, bool at_last) {
  std::vector<Turn> joined;
  for (std::size_t i = 0; i < turns.size(); ++i) {
    const Turn turn = turns[at_last ? turns.size() - 1 - i : i];
    const auto known = std::ranges::find(joined, turn.thread, &Turn::thread);
    known == joined.end() ? joined.push_back(turn) : void(known->steps += turn.steps);
  }
  if (at_last) std::ranges::reverse(joined);
  return joined;
}

class ForkedShrinker {
 public:
  ForkedShrinker(Schedule schedule, ForkedRounds& rounds, ForkedFaults& faults,
                 std::uint64_t most_runs, Instant deadline, const Improved& improved)
      : best_(std::move(schedule)),
        rounds_(rounds),
        faults_(faults),
        whole_(deadline, runs_, most_runs),
        allowance_(whole_),
        improved_(improved) {}

  void run() {
    const Instant began = now();
    if (!adopts(best_, {.is_stepwise = true})) return;
    limit_ = 4 * Seconds(now() - began) + Seconds(0.1);
    if (best_.kind == weak_memory_safe) within(0.25, [&] { look_for_ordinary_fault(); });
    move_window_to_fault();
    within(0.25, [&] { search_plainer_round(); });
    for (std::size_t before = SIZE_MAX; best_.turns.size() < before && !is_spent();) {
      before = best_.turns.size();
      drop_last_turns();
      within(0.3, [&] { make_choices_usual(); });
      within(0.8, [&] { join_turns(); });
    }
    make_choices_usual();
    try_fewer_preemptions();
  }

 private:
  bool is_spent() const { return allowance_.is_spent() || interrupted(); }

  template <class Work>
  void within(double share, const Work& work) {
    allowance_ = whole_.part(share);
    work();
    allowance_ = whole_;
  }

  enum class Keep : bool { if_better, always };
  bool adopts(const Schedule& candidate, ForkedRounds::Play play = {}, Keep keep = Keep::always) {
    if (runs_ > 0 && is_spent()) return false;
    ++runs_;
    play.limit = limit_;
    play.has_enough_races = faults_.stop_for(best_.kind);
    const RoundReport report = rounds_.run(candidate, play);
    const std::optional<std::uint64_t> step = faults_.step_of(best_.kind, report);
    if (!step || (keep == Keep::if_better && burden_of(report.schedule) >= burden_of(best_)))
      return false;
    best_ = report.schedule;
    if (best_.opening->steps == 0) best_.opening->seed = 0;
    fault_step_ = *step;
    improved_(best_);
    return true;
  }

  /// What fails on weak memory may well fail without it.
  void look_for_ordinary_fault() {
    Schedule plain = best_;
    plain.mode.model = ModelChoice::sequential;
    plain.choices.clear();
    for (; !is_spent(); plain.opening = {static_cast<std::uint32_t>(runs_), Opening::to_the_end}) {
      ++runs_;
      const RoundReport report = rounds_.run(plain, {.limit = limit_});
      if (!report.facts.trouble) continue;
      plain.kind = best_.kind = *report.facts.trouble;
      if (!adopts(plain, {.is_stepwise = true})) best_.kind = weak_memory_safe;
      return;
    }
  }

  /// A fault within the opening has no turns that could be changed.
  void move_window_to_fault() {
    const Schedule start = best_;
    const std::uint64_t fault = fault_step_;
    if (start.opening->steps < fault) return;
    // A window has room for at least the last of these.
    for (const std::uint64_t length : {16'000U, 4000U, 1000U}) {
      Schedule candidate = start;
      candidate.opening->steps = fault - std::min(fault, length);
      if (adopts(candidate, {.window = {.continues_opening = true}})) return;
    }
  }

  /// With no random opening, and with fewer sorts of step.
  void search_plainer_round() {
    Schedule plain = best_;
    plain.opening = {.entropy = best_.opening->entropy};
    if (best_.kind != race_free && best_.kind != weak_memory_safe)
      plain.mode.model = ModelChoice::sequential;
    plain.mode.plain_steps = false;
    if (best_.opening->steps == 0 && burden_of(plain) == burden_of(best_)) return;
    if (Schedule same = plain; (same.opening = best_.opening, adopts(same, {}, Keep::if_better)) &&
                               best_.opening->steps == 0)
      return;
    plain.turns.clear();
    if (adopts(plain, {}, Keep::if_better)) return;
    // The fault may come early, or at about the same step as before.
    const std::uint64_t late = best_.opening->steps;
    Pct pct;
    RandomWalk walk;
    for (Random random(runs_); !is_spent();) {
      ForkedRounds::Play play{.window = {&walk, false, 1 << 14}};
      walk.start(Random(random.next()));
      if (random.one_in(2)) {
        pct.start(Random(random.next()), 1);
        play.window.strategy = &pct;
        play.carry = [&](Packet& packet) { pct.carry(packet); };
      }
      plain.opening->steps = random.one_in(2) ? 0 : late;
      if (adopts(plain, play, Keep::if_better)) return;
    }
  }

  void drop_last_turns() {
    for (std::size_t least = 0; least < best_.turns.size() && !is_spent();) {
      Schedule candidate = best_;
      candidate.turns.resize(least + (best_.turns.size() - least) / 2);
      if (!adopts(candidate, {}, Keep::if_better)) least = candidate.turns.size() + 1;
    }
  }

  void make_choices_usual() {
    for (std::size_t count = std::bit_ceil(best_.choices.size()); count > 0; count /= 2) {
      for (std::size_t first = 0; first < best_.choices.size() && !is_spent(); first += count) {
        Schedule candidate = best_;
        std::ranges::fill(std::span(candidate.choices)
                              .subspan(first, std::min(count, best_.choices.size() - first)),
                          0U);
        if (candidate.choices != best_.choices) adopts(candidate, {}, Keep::if_better);
      }
    }
  }

  /// Long stretches first. The early turns mostly matter least.
  void join_turns() {
    for (std::size_t count = std::max<std::size_t>(best_.turns.size(), 3); count >= 3;
         count = count > 6 ? count / 2 : count - 1) {
      for (std::size_t first = 0; first + 2 < best_.turns.size() && !is_spent();) {
        if (!joins(first, count, false) && !joins(first, count, true))
          first += count > 6 ? count / 2 : 1;
      }
    }
  }
  bool joins(std::size_t first, std::size_t count, bool at_last) {
    const auto stretch =
        std::span(best_.turns).subspan(first, std::min(count, best_.turns.size() - first));
    const std::vector<Turn> joined = joined_turns(stretch, at_last);
    if (joined.size() == stretch.size()) return false;
    Schedule candidate = best_;
    const auto at = candidate.turns.begin() + static_cast<std::ptrdiff_t>(first);
    candidate.turns.insert(candidate.turns.erase(at, at + std::ssize(stretch)), joined.begin(),
                           joined.end());
    return adopts(candidate, {}, Keep::if_better);
  }

  /// Only a round of a few steps has few enough schedules.
  void try_fewer_preemptions() {
    constexpr std::uint64_t few_steps = 200;
    const Schedule start = best_;
    if (fault_step_ > few_steps || start.opening->steps > 0 || start.mode.follows_cpp()) return;
    for (std::uint32_t bound = 0; bound + 2 < start.turns.size(); ++bound) {
      Exhaustive all(bound);
      for (bool has_more = true; std::exchange(has_more, false) && !is_spent();) {
        const auto carry = [&](Packet& packet) {
          if (!packet.is_reading()) has_more = all.advance(rounds_.runtime().scheduler());
          packet.carry(has_more);
          all.carry(packet);
        };
        if (adopts(start, {.window = {&all, false, 2 * few_steps}, .carry = carry},
                   Keep::if_better))
          return drop_last_turns();
      }
    }
  }

  Schedule best_;
  ForkedRounds& rounds_;
  ForkedFaults& faults_;
  std::uint64_t runs_ = 0;
  const Allowance whole_;
  Allowance allowance_;
  const Improved& improved_;
  Seconds limit_ = budget::longest_test_run;
  std::uint64_t fault_step_ = 0;
};

}  // namespace

void shrink_forked(const Schedule& schedule, ForkedRounds& rounds, ForkedFaults& faults,
                   std::uint64_t most_runs, Instant deadline, const Improved& improved) {
  ForkedShrinker(schedule, rounds, faults, most_runs, deadline, improved).run();
}

}  // namespace jostle

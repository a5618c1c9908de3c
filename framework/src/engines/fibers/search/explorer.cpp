#include "engines/fibers/search/explorer.hpp"

#include "engines/common/budget.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

/// The same calls by the same threads. Schedules can stand in for its barriers.
Plan plan_of(const History& history) {
  Plan plan{std::vector<std::vector<Action>>(history.threads.size()),
            Subject::capacity_of(history)};
  const auto argument = [](Value value) { return static_cast<std::uint32_t>(value.bits()); };
  for (const Call& call : history.calls) {
    plan.threads[call.thread].push_back({argument(call.arguments[0]), argument(call.arguments[1]),
                                         call.method, static_cast<std::uint16_t>(call.object)});
  }
  return plan;
}

/// Follows a script for some turns, and then another strategy.
class Branch final : public Strategy {
 public:
  Branch(const Schedule& schedule, std::size_t turns, Strategy& then)
      : script_(std::span(schedule.turns).first(turns), schedule.choices), then_(then) {}

  Turn next(Scheduler& scheduler) override {
    return (script_.has_turn_left(scheduler) ? script_ : then_).next(scheduler);
  }
  std::uint32_t choose(Choice choice, std::uint32_t options) override {
    return (script_.has_ended() ? then_ : script_).choose(choice, options);
  }

 private:
  Script script_;
  Strategy& then_;
};

/// Follows a script's turns, but makes choices of its own, most of them the ordinary one.
class OtherChoices final : public Strategy {
 public:
  OtherChoices(const Schedule& schedule, Random& random)
      : script_(schedule.turns, {}),
        random_(random),
        rarity_(random.pick(std::array{3U, 8U, 24U})) {}

  Turn next(Scheduler& scheduler) override { return script_.next(scheduler); }
  std::uint32_t choose(Choice /*choice*/, std::uint32_t options) override {
    return random_.one_in(rarity_) ? random_.below(options) : 0;
  }

 private:
  Script script_;
  Random& random_;
  std::uint32_t rarity_;
};

}  // namespace

Explorer::Explorer(const Subject& subject, Runtime& runtime, const SearchOptions& options,
                   const Result& known, Random random, RoundTester& tester, SearchResult& output)
    : subject_(subject),
      runtime_(runtime),
      options_(options),
      known_(known),
      random_(random),
      tester_(tester),
      output_(output),
      planner_(subject),
      corpus_(subject),
      finder_(subject, runtime, options_, output.result),
      next_prefix_(known.fibers.learned.prefixes + options.index) {
  options_.guided &= options.strategy != StrategyKind::exhaustive;
  output_.result.fibers.learned.prefixes = known.fibers.learned.prefixes;
  take_up_leads();
}

void Explorer::take_up_leads() {
  constexpr std::size_t longest_lead = 200;
  // Each call of a history must be one of the plan's.
  if (std::ranges::any_of(subject_.methods(), &MethodInfo::bulk)) return;
  for (const Finding& finding : known_.findings) {
    if (!finding.history || finding.history->calls.empty() || !finding.replay.empty() ||
        is_progress(finding.kind) || finding.engine != "threads")
      continue;
    if (finding.history->calls.size() <= longest_lead) {
      leads_.push_back(plan_of(*finding.history));
    } else if (std::optional<WarmStartFinder::Found> found = finder_.lead_of(finding)) {
      warm_leads_.push_back(std::move(*found));
    }
  }
}

/// Runs what earlier searches kept, so that only what goes beyond it counts as new.
void Explorer::recall(const Allowance& allowance) {
  is_recalling_ = true;
  for (const std::string& token : known_.fibers.learned.schedules) {
    if (allowance.is_spent() || output_.should_end(runtime_)) break;
    try {
      const Schedule schedule = from_token(token, subject_);
      if (schedule.trial || (!schedule.mode.weak && !fits(schedule.plan))) continue;
      Script script(schedule.turns, schedule.choices);
      tester_.set_plan(schedule.plan, schedule.mode);
      play(script, 0, allowance);
      if (schedule.mode.weak) follow_weak_lead(schedule, allowance);
      corpus_.add(schedule);
    } catch (const InputError&) {
      continue;  // The scenario has changed since.
    }
  }
  is_recalling_ = false;
}

void Explorer::follow_weak_lead(const Schedule& schedule, const Allowance& allowance) {
  weak_leads_.push_back(schedule.plan);
  for (std::uint64_t i = 1; i <= budget::rounds_for_a_weak_lead; ++i) {
    OtherChoices strategy(schedule, random_);
    if (!play(strategy, i, allowance)) break;
  }
}

bool Explorer::fits(const Plan& plan) const {
  return subject_.scenario().is_program() ||
         (options_.calls == 0 && plan.threads.size() >= options_.fewest_threads &&
          plan.threads.size() <= options_.most_threads);
}

void Explorer::explore(bool weak, Allowance allowance) {
  const std::uint64_t began = tester_.rounds();
  if (options_.guided && began == 0) recall(allowance.part(weak ? 1 : 0.25));
  const StrategyKind strategy = options_.strategy;
  // The work that each way of choosing plans has had.
  std::uint64_t total = 0;
  std::uint64_t covering = 0;
  std::uint64_t varying = 0;
  std::uint64_t warm = 0;
  const auto is_due = [&](std::uint64_t had, double share) {
    return static_cast<double>(had) < share * static_cast<double>(total);
  };
  while ((tester_.rounds() == began || !allowance.is_spent()) && !output_.should_end(runtime_)) {
    const std::uint64_t at = runtime_.work();
    std::uint64_t* spender = nullptr;
    const bool is_past_the_start =
        known_.calls > 0 || tester_.rounds() >= budget::rounds_before_guidance;
    if (strategy == StrategyKind::exhaustive ||
        (strategy == StrategyKind::mixed && tester_.rounds() >= budget::rounds_before_covering &&
         is_due(covering, budget::covering))) {
      spender = &covering;
      cover_tiny_plan(weak, allowance);
    } else if (options_.guided && is_past_the_start && finder_.applies() &&
               !runtime_.simulator().has_started_threads() &&
               is_due(warm, weak ? budget::weak_warm_starts : budget::warm_starts)) {
      spender = &warm;
      try_warm_starts(weak, allowance);
    } else if (options_.guided && is_past_the_start && !corpus_.is_empty() &&
               is_due(varying, subject_.scenario().is_program() ? budget::variations_of_programs
                                                                : budget::variations)) {
      spender = &varying;
      try_variation(weak, allowance);
    } else {
      try_random_plan(weak, allowance);
    }
    // At least a little, so that none is chosen for ever.
    const std::uint64_t spent = runtime_.work() - at + 100;
    total += spent;
    if (spender != nullptr) *spender += spent;
  }
}

RunMode Explorer::choose_mode(bool weak) {
  const auto is_used = [](const auto& use) { return use.has_value(); };
  // Where synchronization may be hidden, only accesses that meet at one instant surely race.
  const bool needs_fine =
      runtime_.is_blind() || (weak && random_.one_in(2) &&
                              std::ranges::any_of(runtime_.simulator().unseen_uses(), is_used));
  // Programs often share plain variables with no lock at all.
  const bool wants_fine = !weak && random_.one_in(subject_.scenario().is_program() ? 2 : 6);
  starts_afresh_ = random_.one_in(runtime_.keeps_warm_starts() ? 6 : 24);
  selective_.forget();
  // A graph is slow, and what only it can show takes few calls beyond the prefix.
  const bool is_small = plan_.calls() <= 24;
  return {options_.fine && (needs_fine || wants_fine), weak, random_.one_in(2),
          weak && is_small && random_.one_in(2), !weak && random_.one_in(6)};
}

Shape Explorer::choose_shape(bool is_tiny) {
  Shape shape{random_.between(options_.fewest_threads, options_.most_threads), options_.calls,
              options_.framed};
  // Most faults need few calls, but some need more.
  if (shape.calls == 0)
    shape.calls = random_.between(1, is_tiny ? 2 : random_.pick(std::array{3U, 4U, 6U, 12U}));
  return shape;
}

void Explorer::try_random_plan(bool weak, const Allowance& allowance) {
  if (const std::vector<Plan>& leads = weak ? weak_leads_ : leads_;
      !leads.empty() && random_.one_in(3)) {
    plan_ = random_.pick(leads);
  } else {
    planner_.plan(choose_shape(false), Random(random_.next()), plan_);
  }
  tester_.set_plan(plan_, choose_mode(weak));
  // The longer a plan, the smaller the part of its schedules that any number of tries would see.
  // A search that may be cut short at any time starts with few for each, to see many plans.
  play_schedules(
      std::clamp<std::uint64_t>(tester_.rounds() / 64, 8, plan_.calls() <= 12 ? 512 : 96),
      allowance);
}

void Explorer::try_variation(bool weak, const Allowance& allowance) {
  constexpr std::uint64_t schedules = 48;
  Schedule schedule = corpus_.vary(random_);
  choose_mode(weak);
  schedule.mode.weak = weak;
  schedule.mode.exact &= weak;
  tester_.set_plan(schedule.plan, schedule.mode);
  for (std::uint64_t i = 0; i < schedules; ++i) {
    walk_.start(Random(random_.next()));
    Branch branch(schedule, random_.below(schedule.turns.size() + 1), walk_);
    if (!play(branch, i, allowance)) break;
  }
}

void Explorer::try_warm_starts(bool weak, const Allowance& allowance) {
  WarmStartFinder::Found found;
  if (!warm_leads_.empty()) {
    found = std::move(warm_leads_.back());
    warm_leads_.pop_back();
  } else if (weak) {
    found = finder_.scout(random_.next() >> 1, true, random_);
  } else {
    found = finder_.scout(next_prefix_, false, random_);
    next_prefix_ += options_.searches;
    output_.result.fibers.learned.prefixes = next_prefix_ - options_.index;
  }
  // A long prefix is dear, so what it found is tried even if the time is up.
  const Allowance until = allowance.without_time();
  bool may_go_deep = !weak;
  for (const std::uint32_t call : found.calls) {
    if (until.is_spent() || output_.should_end(runtime_) || runtime_.scheduler().is_past_deadline())
      return;
    race_at(found, call, weak, may_go_deep, until);
  }
}

void Explorer::race_at(const WarmStartFinder::Found& found, std::uint32_t call, bool weak,
                       bool& may_go_deep, const Allowance& allowance) {
  const Prefix& whole = found.base.prefix;
  const WarmStart start{whole.cut_at(call + 1), static_cast<std::uint32_t>(found.base.capacity)};
  if (found.failed != call) output_.result.fibers.learned.add(start);
  const std::uint64_t began = runtime_.work();
  const auto spent = [&] { return runtime_.work() - began; };
  const std::uint64_t rounds_before = tester_.rounds();
  std::uint64_t most_steps = budget::most_steps_at_a_warm_start;
  bool has_long_calls = false;
  const auto race = [&](std::uint32_t racing_calls, bool empties) {
    if (allowance.is_spent() || output_.is_spent) return;
    Shape shape = choose_shape(true);
    shape.threads = found.base.threads.size();
    shape.calls += options_.calls == 0 ? random_.below(2) : 0;
    shape.start = &start;
    shape.racing_calls = racing_calls;
    shape.room = found.base.room;
    shape.empties = empties;
    planner_.plan(shape, Random(random_.next()), plan_);
    tester_.set_plan(plan_, choose_mode(weak));
    const std::uint64_t most = runtime_.keeps_warm_starts() ? 12 : 2;
    const std::uint64_t until = spent() + most_steps / 8;
    for (std::uint64_t i = 0; i < most && (i < 2 || spent() < until); ++i) {
      // Only PCT stops a long call at each of its sites alike.
      const bool wants_pct = has_long_calls && i % 3 != 0;
      if (!play(start_strategy(wants_pct ? StrategyKind::pct : strategy_at(i)), i, allowance))
        break;
    }
  };
  const bool is_small = start.prefix.size() <= 64;
  // Prefixes only grow, so that each goes on from the one before.
  for (int i = 0; i < 4 && spent() < budget::most_steps_at_a_warm_start / 4; ++i) race(3, is_small);
  has_long_calls = spent() > 10'000;
  if (runtime_.keeps_warm_starts() && spent() > 2000 * (tester_.rounds() - rounds_before) &&
      std::exchange(may_go_deep, false))
    most_steps = budget::most_steps_at_a_long_call;
  const int plans = has_long_calls ? 32 : 8;
  for (int i = 0; i < plans && (i < 2 || spent() < most_steps); ++i) race(1, is_small);
  if (!is_small && start.prefix.size() <= 10'000) race(1, true);
}

void Explorer::cover_tiny_plan(bool weak, const Allowance& allowance) {
  planner_.plan(choose_shape(true), Random(random_.next()), plan_);
  RunMode mode = choose_mode(weak);
  // Each turn of a spin would be one more place to preempt at.
  mode.long_spins = false;
  tester_.set_plan(plan_, mode);
  // At first it gets few, like any plan.
  const std::uint64_t most = options_.strategy == StrategyKind::mixed
                                 ? std::clamp<std::uint64_t>(tester_.rounds() / 2, 64, 4000)
                                 : UINT64_MAX;
  Exhaustive all(static_cast<std::uint32_t>(options_.preemptions));
  bool more = true;
  for (std::uint64_t i = 0; more && i < most; ++i) {
    const bool goes_on = play(all, i, allowance);
    more = all.advance(runtime_.scheduler());
    if (!goes_on) break;
  }
  if (weak) return;
  Exhaustion& exhaustion = output_.result.fibers.exhaustion;
  exhaustion.preemptions = options_.preemptions;
  ++(more || !all.is_complete() ? exhaustion.unfinished_plans : exhaustion.covered_plans);
}

void Explorer::play_schedules(std::uint64_t count, const Allowance& allowance) {
  for (std::uint64_t i = 0; i < count && play(start_strategy(strategy_at(i)), i, allowance);) ++i;
}

StrategyKind Explorer::strategy_at(std::uint64_t index) const {
  using Turns = std::span<const StrategyKind>;
  const Turns turns = subject_.scenario().is_program() ? Turns(budget::strategies_of_programs)
                                                       : Turns(budget::strategies_of_objects);
  return turns[index % turns.size()];
}

Strategy& Explorer::start_strategy(StrategyKind if_mixed) {
  const StrategyKind kind = options_.strategy == StrategyKind::mixed ? if_mixed : options_.strategy;
  const Random own(random_.next());
  if (kind == StrategyKind::uniform) return selective_.start(own), selective_;
  if (kind == StrategyKind::pct) return pct_.start(own, tester_.plan().threads.size()), pct_;
  return walk_.start(own), walk_;
}

bool Explorer::play(Strategy& strategy, std::uint64_t index, const Allowance& allowance) {
  if (starts_afresh_) runtime_.start_afresh();
  SiteLog& sites = runtime_.simulator().sites();
  // Watching for conflicts is slow, and the first schedules of a plan find most of them.
  const bool watches = index < 4 || index % 16 == 0;
  sites.watch(watches ? SiteLog::Watch::conflicts : SiteLog::Watch::nothing);
  const std::uint64_t novelties = sites.novelties();
  tester_.play(strategy);
  const Scheduler& scheduler = runtime_.scheduler();
  const bool has_finished = scheduler.outcome() == End::finished;
  if (sites.novelties() > novelties && has_finished && options_.guided && !is_recalling_)
    keep_latest();
  if (output_.is_spent) return false;
  const bool was_quick = has_finished && scheduler.steps() < 500 && index % 32 != 31 &&
                         tester_.plan().prefix.length() == 0;
  return !(was_quick ? allowance.is_counted_out() : allowance.is_spent());
}

void Explorer::keep_latest() {
  // Each use of it would pay for the prefix again.
  constexpr std::size_t longest_prefix = 2000;
  constexpr std::size_t longest_token = 300;
  if (tester_.plan().prefix.length() > longest_prefix || tester_.plan().calls() > 100) return;
  Schedule schedule = Schedule::of({}, tester_.plan(), tester_.mode(), runtime_.scheduler());
  if (std::string token = to_token(schedule, subject_);
      token.size() <= longest_token && !schedule.mode.weak)
    output_.result.fibers.learned.add(std::move(token));
  corpus_.add(std::move(schedule));
}

}  // namespace jostle

#include "engines/fibers/search/explorer.hpp"

#include "engines/common/budget.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

/// A graph is slow, and what only it can show takes few calls beyond the prefix.
constexpr std::size_t most_calls_in_a_graph = 24;
// Each of these makes rounds slower and shows a rarer kind of fault, so few plans have it.
constexpr std::uint32_t long_spins_one_in = 6;
constexpr std::uint32_t thorough_one_in = 2;
constexpr std::uint32_t restored_one_in = 6;
constexpr std::uint32_t renewed_one_in = 24;
/// What earlier searches kept is only where this one starts.
constexpr double share_for_recall = 0.25;
constexpr std::uint64_t least_work_of_a_plan = 100;

// The schedules of a plan. A search that may be cut short at any time starts with few for each, to
// see many plans. The longer a plan, the smaller the part of its schedules that any number of tries
// would see.
constexpr std::uint64_t least_plans = 64;
constexpr std::uint64_t fewest_schedules = 8;
constexpr std::size_t calls_of_a_short_plan = 12;
constexpr std::uint64_t schedules_of_a_short_plan = 512;
constexpr std::uint64_t schedules_of_a_long_plan = 96;
constexpr std::uint64_t schedules_of_a_variation = 48;
constexpr std::uint64_t most_schedules_to_cover = 4000;

// A prefix has many warm starts, so each gets few plans and schedules, and fewer if each round must
// run the prefix again. Calls that are long have many more sites to be stopped at.
constexpr int plans_at_a_warm_start = 8;
constexpr int plans_at_long_calls = 32;
constexpr std::uint64_t schedules_at_a_warm_start = 12;
/// A race shows in most schedules of a plan that has it.
constexpr std::uint64_t cpp_schedules_at_a_warm_start = 4;
constexpr std::uint64_t schedules_after_a_prefix = 2;
constexpr std::uint64_t work_of_long_calls = 10'000;
constexpr std::uint64_t steps_of_a_long_call = 2000;
// Emptying shows what a race has lost, and costs a call for each element.
constexpr std::uint32_t elements_of_a_small_object = 64;
constexpr std::uint32_t most_elements_emptied = 10'000;

// Watching for conflicts is slow, and the first schedules of a plan find most of them.
constexpr std::uint64_t first_watched = 4;
constexpr std::uint64_t watched_one_in = 16;
// Reading the clock would be much of a quick round.
constexpr std::uint64_t steps_of_a_quick_round = 500;
constexpr std::uint64_t quick_rounds_a_look = 32;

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
                   const Result& known, Random random, SampleCollector& collector,
                   SearchResult& output)
    : subject_(subject),
      runtime_(runtime),
      options_(options),
      known_(known),
      random_(random),
      collector_(collector),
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
  // Beyond this a history is taken for a warm start.
  constexpr std::size_t most_calls_of_a_lead = 200;
  // Each call of a history must be one of the plan's.
  if (std::ranges::any_of(subject_.methods(), &MethodInfo::bulk)) return;
  for (const Finding& finding : known_.findings) {
    if (!finding.history || finding.history->calls.empty() || !finding.replay.empty() ||
        is_progress(finding.kind) || finding.engine != "threads")
      continue;
    if (finding.history->calls.size() <= most_calls_of_a_lead) {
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
      if (schedule.trial || schedule.opening ||
          (!schedule.mode.follows_cpp() && !fits(schedule.plan)))
        continue;
      Script script(schedule.turns, schedule.choices);
      collector_.set_plan(schedule.plan, schedule.mode);
      play(script, 0, allowance);
      if (schedule.mode.follows_cpp()) follow_cpp_lead(schedule, allowance);
      corpus_.add(schedule);
    } catch (const InputError&) {
      continue;  // The scenario has changed since.
    }
  }
  is_recalling_ = false;
}

void Explorer::follow_cpp_lead(const Schedule& schedule, const Allowance& allowance) {
  cpp_leads_.push_back(schedule.plan);
  for (std::uint64_t i = 1; i <= budget::rounds_for_a_cpp_lead; ++i) {
    OtherChoices strategy(schedule, random_);
    if (!play(strategy, i, allowance)) break;
  }
}

bool Explorer::fits(const Plan& plan) const {
  return options_.calls == 0 && plan.threads.size() >= options_.fewest_threads &&
         plan.threads.size() <= options_.most_threads;
}

void Explorer::explore(MemoryModelKind memory_model, Allowance allowance) {
  follows_cpp_ = memory_model == MemoryModelKind::cpp;
  const std::uint64_t began = collector_.rounds();
  if (options_.guided && began == 0) recall(allowance.part(follows_cpp_ ? 1 : share_for_recall));
  const StrategyKind strategy = options_.strategy;
  // The work that each way of choosing plans has had.
  std::uint64_t total = 0;
  std::uint64_t covering = 0;
  std::uint64_t varying = 0;
  std::uint64_t warm = 0;
  // A prefix's warm starts cannot be cut short, so half of the next are counted in advance.
  std::uint64_t latest_warm = 0;
  const auto is_due = [&](std::uint64_t had, double share) {
    return static_cast<double>(had) < share * static_cast<double>(total);
  };
  while ((collector_.rounds() == began || !allowance.is_spent()) && !output_.should_end(runtime_)) {
    const std::uint64_t at = runtime_.work();
    std::uint64_t* spender = nullptr;
    const bool is_past_the_start =
        known_.calls > 0 || collector_.rounds() >= budget::rounds_before_guidance;
    if (strategy == StrategyKind::exhaustive ||
        (strategy == StrategyKind::mixed && collector_.rounds() >= budget::rounds_before_covering &&
         is_due(covering, budget::covering))) {
      spender = &covering;
      cover_tiny_plan(allowance);
    } else if (options_.guided && is_past_the_start && finder_.applies() &&
               !runtime_.has_started_threads() &&
               is_due(warm + latest_warm / 2,
                      follows_cpp_ ? budget::cpp_warm_starts : budget::warm_starts)) {
      spender = &warm;
      try_warm_starts(allowance);
      latest_warm = runtime_.work() - at;
    } else if (options_.guided && is_past_the_start && !corpus_.is_empty() &&
               is_due(varying, tuning_.variations)) {
      spender = &varying;
      try_variation(allowance);
    } else {
      try_random_plan(allowance);
    }
    // At least a little, so that none is chosen for ever.
    const std::uint64_t spent = runtime_.work() - at + least_work_of_a_plan;
    total += spent;
    if (spender != nullptr) *spender += spent;
  }
}

RoundMode Explorer::choose_mode() {
  const auto is_used = [](const auto& use) { return use.has_value(); };
  RoundMode mode{choose_model(), Heap::Reuse{random_.one_in(2)}};
  // Where synchronization may be hidden, only accesses that meet at one instant surely race.
  mode.plain_steps =
      follows_cpp_ ? random_.one_in(2) && std::ranges::any_of(runtime_.foreign().uses(), is_used)
                   : random_.one_in(tuning_.plain_steps_one_in);
  mode.plain_steps = options_.plain_steps && (mode.plain_steps || runtime_.is_blind());
  mode.long_spins = !follows_cpp_ && random_.one_in(long_spins_one_in);
  mode.thorough = mode.model == ModelChoice::exact && random_.one_in(thorough_one_in);
  starts_afresh_ = random_.one_in(runtime_.keeps_warm_starts() ? restored_one_in : renewed_one_in);
  selective_.forget();
  return mode;
}

ModelChoice Explorer::choose_model() {
  if (!follows_cpp_) return ModelChoice::sequential;
  return plan_.calls() <= most_calls_in_a_graph && random_.one_in(2) ? ModelChoice::exact
                                                                     : ModelChoice::cautious;
}

Shape Explorer::choose_shape(Size size) {
  Shape shape{random_.between(options_.fewest_threads, options_.most_threads), options_.calls,
              options_.framed};
  // Most faults need few calls, but some need more.
  if (shape.calls == 0)
    shape.calls =
        random_.between(1, size == Size::tiny ? 2 : random_.pick(std::array{3U, 4U, 6U, 12U}));
  return shape;
}

void Explorer::try_random_plan(const Allowance& allowance) {
  if (const std::vector<Plan>& leads = follows_cpp_ ? cpp_leads_ : leads_;
      !leads.empty() && random_.one_in(3)) {
    plan_ = random_.pick(leads);
  } else {
    planner_.plan(choose_shape(Size::any), Random(random_.next()), plan_);
  }
  collector_.set_plan(plan_, choose_mode());
  play_schedules(std::clamp(collector_.rounds() / least_plans, fewest_schedules,
                            plan_.calls() <= calls_of_a_short_plan ? schedules_of_a_short_plan
                                                                   : schedules_of_a_long_plan),
                 allowance);
}

void Explorer::try_variation(const Allowance& allowance) {
  Schedule schedule = corpus_.vary(random_);
  choose_mode();
  if (follows_cpp_ != schedule.mode.follows_cpp())
    schedule.mode.model = follows_cpp_ ? ModelChoice::cautious : ModelChoice::sequential;
  collector_.set_plan(schedule.plan, schedule.mode);
  for (std::uint64_t i = 0; i < schedules_of_a_variation; ++i) {
    walk_.start(Random(random_.next()));
    Branch branch(std::span(schedule.turns).first(random_.below(schedule.turns.size() + 1)),
                  schedule.choices, walk_);
    if (!play(branch, i, allowance)) break;
  }
}

void Explorer::try_warm_starts(const Allowance& allowance) {
  WarmStartFinder::Found found;
  if (!warm_leads_.empty()) {
    found = std::move(warm_leads_.back());
    warm_leads_.pop_back();
  } else if (follows_cpp_) {
    found = finder_.scout(random_.next() >> 1, WarmStartFinder::Sizes::short_ones, random_);
  } else {
    found = finder_.scout(next_prefix_, WarmStartFinder::Sizes::all, random_);
    next_prefix_ += options_.searches;
    output_.result.fibers.learned.prefixes = next_prefix_ - options_.index;
  }
  // A long prefix is dear, so what it found is tried even if the time is up.
  const Allowance until = allowance.without_time();
  bool may_go_deep = !follows_cpp_;
  for (const std::uint32_t call : found.calls) {
    if (until.is_spent() || output_.should_end(runtime_) || runtime_.scheduler().is_past_deadline())
      return;
    race_at(found, call, may_go_deep, until);
  }
}

void Explorer::race_at(const WarmStartFinder::Found& found, std::uint32_t call, bool& may_go_deep,
                       const Allowance& allowance) {
  const Prefix& whole = found.base.prefix;
  const WarmStart start{whole.cut_at(call + 1), static_cast<std::uint32_t>(found.base.capacity)};
  if (found.failed != call) output_.result.fibers.learned.add(start);
  const std::uint64_t began = runtime_.work();
  const auto spent = [&] { return runtime_.work() - began; };
  const std::uint64_t rounds_before = collector_.rounds();
  std::uint64_t most_steps = budget::most_steps_at_a_warm_start;
  bool has_long_calls = false;
  bool empties = start.prefix.size() <= elements_of_a_small_object;
  const auto race = [&](std::uint32_t racing_calls) {
    if (allowance.is_spent() || output_.is_spent) return;
    Shape shape = choose_shape(Size::tiny);
    shape.threads = found.base.threads.size();
    shape.calls += options_.calls == 0 ? random_.below(2) : 0;
    shape.start = &start;
    shape.racing_calls = racing_calls;
    shape.room = found.base.room;
    shape.empties = empties;
    planner_.plan(shape, Random(random_.next()), plan_);
    collector_.set_plan(plan_, choose_mode());
    const std::uint64_t most = !runtime_.keeps_warm_starts() ? schedules_after_a_prefix
                               : follows_cpp_                ? cpp_schedules_at_a_warm_start
                                                             : schedules_at_a_warm_start;
    const std::uint64_t until = spent() + most_steps / 8;
    for (std::uint64_t i = 0; i < most && (i < schedules_after_a_prefix || spent() < until); ++i) {
      // Only PCT stops a long call at each of its sites alike.
      const bool wants_pct = has_long_calls && i % 3 != 0;
      if (!play(start_strategy(wants_pct ? StrategyKind::pct : strategy_at(i)), i, allowance))
        break;
    }
  };
  // Prefixes only grow, so that each goes on from the one before.
  for (int i = 0; i < 4 && spent() < budget::most_steps_at_a_warm_start / 4; ++i) race(3);
  has_long_calls = spent() > work_of_long_calls;
  if (runtime_.keeps_warm_starts() &&
      spent() > steps_of_a_long_call * (collector_.rounds() - rounds_before) &&
      std::exchange(may_go_deep, false))
    most_steps = budget::most_steps_at_a_long_call;
  const int plans = has_long_calls ? plans_at_long_calls : plans_at_a_warm_start;
  for (int i = 0; i < plans && (i < 2 || spent() < most_steps); ++i) race(1);
  if (!std::exchange(empties, true) && start.prefix.size() <= most_elements_emptied) race(1);
}

void Explorer::cover_tiny_plan(const Allowance& allowance) {
  planner_.plan(choose_shape(Size::tiny), Random(random_.next()), plan_);
  RoundMode mode = choose_mode();
  // Each turn of a spin would be one more place to preempt at.
  mode.long_spins = false;
  collector_.set_plan(plan_, mode);
  // At first it gets few, like any plan.
  const std::uint64_t most =
      options_.strategy == StrategyKind::mixed
          ? std::clamp(collector_.rounds() / 2, least_plans, most_schedules_to_cover)
          : UINT64_MAX;
  Exhaustive all(static_cast<std::uint32_t>(options_.preemptions));
  bool more = true;
  for (std::uint64_t i = 0; more && i < most; ++i) {
    const bool goes_on = play(all, i, allowance);
    more = all.advance(runtime_.scheduler());
    if (!goes_on) break;
  }
  if (follows_cpp_) return;
  Exhaustion& exhaustion = output_.result.fibers.exhaustion;
  exhaustion.preemptions = options_.preemptions;
  ++(more || !all.is_complete() ? exhaustion.unfinished_plans : exhaustion.covered_plans);
}

void Explorer::play_schedules(std::uint64_t count, const Allowance& allowance) {
  for (std::uint64_t i = 0; i < count && play(start_strategy(strategy_at(i)), i, allowance);) ++i;
}

StrategyKind Explorer::strategy_at(std::uint64_t index) const {
  return tuning_.strategies[index % tuning_.strategies.size()];
}

Strategy& Explorer::start_strategy(StrategyKind if_mixed) {
  const StrategyKind kind = options_.strategy == StrategyKind::mixed ? if_mixed : options_.strategy;
  const Random own(random_.next());
  if (kind == StrategyKind::uniform) return selective_.start(own), selective_;
  if (kind == StrategyKind::pct) return pct_.start(own, collector_.plan().threads.size()), pct_;
  return walk_.start(own), walk_;
}

bool Explorer::play(Strategy& strategy, std::uint64_t index, const Allowance& allowance) {
  if (starts_afresh_) runtime_.subject().start_afresh();
  const SiteLog& sites = runtime_.sites();
  const bool watches = index < first_watched || index % watched_one_in == 0;
  runtime_.watch_sites(watches ? SiteLog::Watch::conflicts : SiteLog::Watch::nothing);
  const std::uint64_t novelties = sites.novelties();
  collector_.play(strategy);
  const Scheduler& scheduler = runtime_.scheduler();
  const bool has_finished = runtime_.has_ended_well();
  if (sites.novelties() > novelties && has_finished && options_.guided && !is_recalling_)
    keep_latest();
  if (output_.is_spent) return false;
  const bool was_quick = has_finished && scheduler.steps() < steps_of_a_quick_round &&
                         (index + 1) % quick_rounds_a_look != 0 &&
                         collector_.plan().prefix.length() == 0;
  return !(was_quick ? allowance.is_counted_out() : allowance.is_spent());
}

void Explorer::keep_latest() {
  // Each use of it would pay for the prefix again.
  constexpr std::size_t longest_prefix = 2000;
  constexpr std::size_t most_calls = 100;
  // A soak passes tokens on in a command line.
  constexpr std::size_t longest_token = 300;
  if (collector_.plan().prefix.length() > longest_prefix || collector_.plan().calls() > most_calls)
    return;
  Schedule schedule = Schedule::of({}, collector_.plan(), runtime_);
  if (std::string token = to_token(schedule, subject_);
      token.size() <= longest_token && !schedule.mode.follows_cpp())
    output_.result.fibers.learned.add(std::move(token));
  corpus_.add(std::move(schedule));
}

}  // namespace jostle

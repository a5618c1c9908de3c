#include "engines/fibers/search/shrinker.hpp"

#include <set>

#include "engines/fibers/search/strategies.hpp"
#include "workload/prefix_calls.hpp"

namespace jostle {
namespace {

// How many random schedules a candidate gets if its own turns do not show the finding. A prefix is
// dear, and there are many ways to drop calls but only two or three to make a round plainer.
constexpr std::array tries_at_fewer_calls{0U, 150U, 1500U};
constexpr unsigned tries_at_a_shorter_prefix = 20;
constexpr unsigned tries_at_a_plainer_round = 500;
/// Of the allowance. The rest is for the switches.
constexpr double share_for_calls = 0.7;
constexpr double share_for_ordinary_fault = 0.25;

bool is_barrier(const Action& action) { return action.kind == Action::Kind::barrier; }

/// Another strategy, with no stale load and no CAS that fails spuriously.
class WithoutWeakSteps final : public Strategy {
 public:
  explicit WithoutWeakSteps(Strategy& inner) : inner_(inner) {}
  Turn next(Scheduler& scheduler) override { return inner_.next(scheduler); }
  std::uint32_t choose(Choice choice, std::uint32_t options) override {
    const std::uint32_t chosen = inner_.choose(choice, options);
    return choice == Choice::store_to_read || choice == Choice::spurious_failure ? 0 : chosen;
  }

 private:
  Strategy& inner_;
};

class RoundShrinker {
 public:
  RoundShrinker(Schedule schedule, const Subject& subject, Runtime& runtime, Allowance allowance,
                const Improved& improved)
      : best_(std::move(schedule)),
        subject_(subject),
        runtime_(runtime),
        faults_(subject, runtime),
        allowance_(allowance),
        improved_(improved) {}

  void run() {
    // A first round may initialize statics that later ones find ready.
    if (!follows(best_) && !follows(best_)) return;
    look_for_ordinary_fault(tries_at_fewer_calls[1]);
    spell_out_calls();
    shorten_prefix();
    // Deletions that keep the schedule are cheap, and go first.
    for (const unsigned tries : tries_at_fewer_calls) {
      tries_ = tries;
      for (bool shrank = true; shrank && !for_calls_.is_spent();) {
        shrank = drop_a_thread() || drop_last_phase() || drop_calls(1) ||
                 (tries == 0 && drop_calls(2)) || merge_threads();
      }
      if (tries == 0) simplify(), merge_turns();
    }
    look_for_ordinary_fault(tries_at_fewer_calls[2]);
    simplify();
    merge_turns();
    fewest_switches();
    drop_last_turns();
  }

 private:
  /// One step of a round: the thread, and which of its calls.
  struct Tick {
    std::uint32_t thread;
    std::uint32_t call;
  };
  struct Draft {
    Schedule schedule;
    std::vector<Tick> ticks;
  };

  /// Notes who takes each step, while another strategy decides.
  class StepRecorder final : public Strategy {
   public:
    StepRecorder(Strategy& inner, std::vector<Tick>& ticks) : inner_(inner), ticks_(ticks) {
      ticks.clear();
    }
    Turn next(Scheduler& scheduler) override {
      const std::uint32_t thread = inner_.next(scheduler).thread;
      ticks_.push_back({thread, scheduler.fibers()[thread].calls_finished});
      return {thread, 1};
    }
    std::uint32_t choose(Choice choice, std::uint32_t options) override {
      return inner_.choose(choice, options);
    }

   private:
    Strategy& inner_;
    std::vector<Tick>& ticks_;
  };

  bool fails(const Schedule& candidate, Strategy& strategy) {
    runtime_.subject().start_afresh();
    runtime_.run(candidate.plan, strategy, candidate.mode);
    faults_.load_round(candidate.plan);
    return (is_about_memory(best_.kind) || !runtime_.has_weak_step()) && faults_.shows(best_.kind);
  }

  /// A plan that fails on weak memory may well fail without it.
  void look_for_ordinary_fault(unsigned tries) {
    const auto finds = [&](Strategy& inner) {
      WithoutWeakSteps strategy(inner);
      const std::optional<Kind> kind =
          fails(best_, strategy) ? faults_.ordinary_fault() : std::nullopt;
      if (!kind) return false;
      best_.kind = *kind;
      if (follows_latest(best_)) return true;
      best_.kind = weak_memory_safe;
      return false;
    };
    if (best_.kind != weak_memory_safe || runtime_.orders() != nullptr) return;
    if (Script own(best_.turns, best_.choices); finds(own)) return;
    const Allowance allowance = allowance_.part(share_for_ordinary_fault);
    for (unsigned i = 0; i < tries && !allowance.is_spent(); ++i) {
      walk_.start(Random(++seed_));
      pct_.start(Random(++seed_), best_.plan.threads.size());
      if (finds(walk_) || finds(pct_)) return;
    }
  }

  /// Adopts the candidate if its own turns show the finding.
  bool follows(const Schedule& candidate) {
    Script script(candidate.turns, candidate.choices);
    std::vector<Tick> ticks;
    StepRecorder recorder(script, ticks);
    if (!fails(candidate, recorder)) return false;
    best_ = Schedule::of(best_.kind, candidate.plan, runtime_);
    ticks_ = std::move(ticks);
    calls_.assign(runtime_.calls().all().begin(), runtime_.calls().all().end());
    improved_(best_);
    return true;
  }

  bool follows_latest(const Schedule& candidate) {
    return follows(Schedule::of(best_.kind, candidate.plan, runtime_));
  }

  bool attempt(Draft draft) {
    Schedule& candidate = draft.schedule;
    if (!is_whole(candidate.plan)) return false;
    candidate.turns.clear();
    for (const Tick tick : draft.ticks) candidate.turns.push_back({tick.thread, 1});
    if (for_calls_.is_spent()) return false;
    if (follows(candidate)) return true;
    for (unsigned i = 0; i < tries_ && !for_calls_.is_spent(); ++i) {
      walk_.start(Random(++seed_));
      pct_.start(Random(++seed_), candidate.plan.threads.size());
      if ((fails(candidate, walk_) || fails(candidate, pct_)) && follows_latest(candidate))
        return true;
    }
    return false;
  }

  /// Drains become the calls that they made, and calls never reached go. So do barriers, which the
  /// turns can stand in for, unless they order memory.
  void spell_out_calls() {
    for (const bool keeps_barriers : {false, true}) {
      Schedule candidate = best_;
      for (std::size_t thread = 0; thread < best_.plan.threads.size(); ++thread) {
        std::vector<Action>& actions = candidate.plan.threads[thread];
        actions.clear();
        for (std::uint32_t i = 0; i < best_.plan.threads[thread].size(); ++i) {
          Action action = best_.plan.threads[thread][i];
          if (is_barrier(action) && keeps_barriers) actions.push_back(action);
          if (action.kind == Action::Kind::drain) action = {0, 0, action.method, action.object};
          const auto is_of_it = [&](const LoggedCall& call) {
            return call.thread == thread && call.record.action == i;
          };
          actions.insert(actions.end(),
                         static_cast<std::size_t>(std::ranges::count_if(calls_, is_of_it)), action);
        }
      }
      if (follows(candidate)) return;
    }
  }

  static void drop_call(Draft& draft, Tick dropped) {
    std::vector<Action>& actions = draft.schedule.plan.threads[dropped.thread];
    std::uint32_t call = 0;
    actions.erase(std::ranges::find_if(actions, [&](const Action& action) {
      return !is_barrier(action) && call++ == dropped.call;
    }));
    std::erase_if(draft.ticks, [&](Tick tick) {
      return tick.thread == dropped.thread && tick.call == dropped.call;
    });
    for (Tick& tick : draft.ticks)
      tick.call -= tick.thread == dropped.thread && tick.call > dropped.call ? 1 : 0;
  }

  /// One call, or two at once, such as a put and its take.
  bool drop_calls(int count) {
    std::vector<Tick> calls;
    for (std::uint32_t thread = 0; thread < best_.plan.threads.size(); ++thread) {
      const auto& actions = best_.plan.threads[thread];
      for (auto call = static_cast<std::uint32_t>(std::ssize(actions) -
                                                  std::ranges::count_if(actions, is_barrier));
           call-- > 0;)
        calls.push_back({thread, call});
    }
    for (std::size_t i = 0; i < calls.size(); ++i) {
      for (std::size_t j = count == 1 ? i : i + 1;
           j < (count == 1 ? i + 1 : calls.size()) && !for_calls_.is_spent(); ++j) {
        Draft draft{best_, ticks_};
        drop_call(draft, calls[i]);
        if (j != i) drop_call(draft, calls[j]);
        if (attempt(std::move(draft))) return true;
      }
    }
    return false;
  }

  /// Calls that wait for one another must all be there, or any object would hang.
  bool is_whole(const Plan& plan) const {
    if (!subject_.needs_equal_calls()) return true;
    return !plan.threads[0].empty() && std::ranges::all_of(plan.threads, [&](const auto& actions) {
      return actions.size() == plan.threads[0].size();
    });
  }

  /// Each thread's last call at once.
  bool drop_last_phase() {
    if (subject_.scenario().planning != detail::Planning::equal_calls) return false;
    Draft draft{best_, ticks_};
    const auto last = static_cast<std::uint32_t>(best_.plan.threads[0].size() - 1);
    for (std::uint32_t thread = 0; thread < best_.plan.threads.size(); ++thread)
      drop_call(draft, {thread, last});
    return attempt(std::move(draft));
  }

  /// Stretch by stretch, down to what the scenario's own prefill needs.
  void shorten_prefix() {
    const unsigned tries = std::exchange(tries_, tries_at_a_shorter_prefix);
    const auto attempt_with = [&](const Prefix& prefix) {
      Draft draft{best_, ticks_};
      draft.schedule.plan.prefix = prefix;
      return prefix.level >= subject_.scenario().prefill &&
             PrefixCalls(subject_).allows(prefix, best_.plan.capacity) && attempt(std::move(draft));
    };
    if (best_.plan.prefix.length() > 0 && !attempt_with({})) {
      for (const auto stretch :
           {&Prefix::cycled, &Prefix::level, &Prefix::removed, &Prefix::added}) {
        // The first cut is all of it. A long prefix is dear, so the cuts stay large.
        const std::uint32_t whole = best_.plan.prefix.*stretch;
        for (std::uint32_t cut = whole; cut > 0 && cut >= whole / 8; cut /= 2) {
          Prefix shorter = best_.plan.prefix;
          shorter.*stretch -= std::min(shorter.*stretch, cut);
          if (shorter != best_.plan.prefix) attempt_with(shorter);
        }
      }
    }
    tries_ = tries;
  }

  /// Joins each turn with its thread's next, at the place of the one or of the other.
  void merge_turns() {
    for (std::size_t before = SIZE_MAX; best_.turns.size() < before;) {
      before = best_.turns.size();
      for (std::size_t i = best_.turns.size(); i-- > 0 && !allowance_.is_spent();) {
        if (i < best_.turns.size() && !merge_turn(i, Place::early)) merge_turn(i, Place::late);
      }
    }
  }

  enum class Place : bool { early, late };

  bool merge_turn(std::size_t index, Place place) {
    Schedule candidate = best_;
    auto kept = candidate.turns.begin() + static_cast<std::ptrdiff_t>(index);
    auto moved = std::ranges::find(kept + 1, candidate.turns.end(), kept->thread, &Turn::thread);
    if (moved == candidate.turns.end()) return false;
    if (place == Place::late) std::swap(kept, moved);
    kept->steps += moved->steps;
    candidate.turns.erase(moved);
    return follows(candidate);
  }

  void coarsen() {
    const unsigned tries = std::exchange(tries_, tries_at_a_plainer_round);
    if (Draft plainer{best_, ticks_}; !is_about_memory(best_.kind) && best_.mode.follows_cpp()) {
      plainer.schedule.mode.model = ModelChoice::sequential;
      plainer.schedule.choices.clear();
      attempt(std::move(plainer));
    }
    for (bool RoundMode::*option : {&RoundMode::plain_steps, &RoundMode::long_spins}) {
      Draft plainer{best_, {}};
      if (std::exchange(plainer.schedule.mode.*option, false)) attempt(std::move(plainer));
    }
    tries_ = tries;
  }

  bool keeps_roles(const Plan& plan) const {
    for (std::size_t thread = 0; thread < plan.threads.size(); ++thread) {
      const auto is_allowed = [&](const Action& action) {
        return is_barrier(action) || subject_.methods()[action.method].allows(thread);
      };
      if (!std::ranges::all_of(plan.threads[thread], is_allowed)) return false;
    }
    return plan.threads.size() >= subject_.fewest_threads();
  }

  bool attempt_without(Draft draft, std::uint32_t thread) {
    auto& threads = draft.schedule.plan.threads;
    threads.erase(threads.begin() + thread);
    std::erase_if(draft.ticks, [&](Tick tick) { return tick.thread == thread; });
    for (Tick& tick : draft.ticks) tick.thread -= tick.thread > thread ? 1 : 0;
    return keeps_roles(draft.schedule.plan) && attempt(std::move(draft));
  }

  bool drop_a_thread() {
    for (auto thread = static_cast<std::uint32_t>(best_.plan.threads.size()); thread-- > 0;) {
      if (attempt_without({best_, ticks_}, thread)) return true;
    }
    return false;
  }

  /// Gives one thread's calls to another, each where it began.
  bool merge_threads() {
    const auto threads = static_cast<std::uint32_t>(best_.plan.threads.size());
    if (std::ranges::any_of(best_.plan.threads[0], is_barrier) || !subject_.has_progress_trials() ||
        runtime_.has_started_threads())
      return false;
    for (std::uint32_t pair = 0; pair < threads * threads; ++pair) {
      const std::uint32_t heir = pair / threads;
      const std::uint32_t giver = pair % threads;
      if (heir == giver) continue;
      Draft draft{best_, ticks_};
      std::vector<Action>& actions = draft.schedule.plan.threads[heir];
      actions.clear();
      std::set<std::pair<std::uint32_t, std::uint32_t>> seen;
      for (Tick& tick : draft.ticks) {
        if (tick.thread != heir && tick.thread != giver) continue;
        if (seen.emplace(tick.thread, tick.call).second)
          actions.push_back(best_.plan.threads[tick.thread][tick.call]);
        tick.thread = heir;
      }
      if (attempt_without(std::move(draft), giver)) return true;
    }
    return false;
  }

  /// Values become 1, 2, 3, in their order; and plain accesses and barriers go if they can.
  void simplify() {
    Schedule candidate = best_;
    std::set<std::uint32_t> values{0};
    const auto for_each_value = [&](const auto& visit) {
      for (auto& actions : candidate.plan.threads) {
        for (Action& action : actions) {
          const std::vector<Argument>& arguments = subject_.methods()[action.method].arguments;
          for (std::size_t i = 0; i < arguments.size() && action.kind == Action::Kind::call; ++i) {
            if (arguments[i] != Argument::key) visit(i == 0 ? action.a : action.b);
          }
        }
      }
    };
    for_each_value([&](std::uint32_t value) { values.insert(value); });
    for_each_value([&](std::uint32_t& value) {
      value = static_cast<std::uint32_t>(std::distance(values.begin(), values.find(value)));
    });
    follows(candidate);
    coarsen();
    const unsigned tries = std::exchange(tries_, tries_at_a_plainer_round);
    Draft free{best_, ticks_};
    std::size_t barriers = 0;
    for (auto& actions : free.schedule.plan.threads) barriers += std::erase_if(actions, is_barrier);
    if (barriers > 0) attempt(std::move(free));
    tries_ = tries;
  }

  void fewest_switches() {
    const auto cost = [](std::span<const Turn> turns, const std::vector<std::uint32_t>& choices) {
      return std::pair(turns.size(), std::ranges::count_if(choices, [](std::uint32_t choice) {
                         return choice != 0;
                       }));
    };
    const Schedule start = best_;
    bool found = false;
    for (std::uint32_t bound = 0; !found && bound < start.turns.size(); ++bound) {
      Exhaustive all(bound);
      for (bool more = true; more && !allowance_.is_spent();) {
        const bool shows = fails(start, all);
        const Scheduler& scheduler = runtime_.scheduler();
        more = all.advance(scheduler);
        found |= shows;
        if (shows &&
            cost(scheduler.turns(), scheduler.choices()) < cost(best_.turns, best_.choices))
          follows_latest(start);
      }
    }
  }

  /// Threads that spin for ever take many turns, which a replay would give them anyway.
  void drop_last_turns() {
    for (std::size_t kept = 8; kept < best_.turns.size(); kept *= 2) {
      Schedule candidate = best_;
      candidate.turns.resize(kept);
      Script script(candidate.turns, candidate.choices);
      if (fails(candidate, script)) return improved_(candidate);
    }
  }

  Schedule best_;
  const Subject& subject_;
  Runtime& runtime_;
  RoundFaults faults_;
  Allowance allowance_;
  Allowance for_calls_ = allowance_.part(share_for_calls);
  const Improved& improved_;
  // Of `best_`.
  std::vector<Tick> ticks_;
  std::vector<LoggedCall> calls_;
  unsigned tries_ = 0;
  std::uint64_t seed_ = 0;
  RandomWalk walk_;
  Pct pct_;
};

}  // namespace

void shrink(Schedule schedule, const Subject& subject, Runtime& runtime, Allowance allowance,
            const Improved& improved) {
  if (schedule.trial)
    return shrink_trial(std::move(schedule), subject, runtime, allowance, improved);
  RoundShrinker(std::move(schedule), subject, runtime, allowance, improved).run();
}

}  // namespace jostle

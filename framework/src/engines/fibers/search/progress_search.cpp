#include "engines/fibers/search/progress_search.hpp"

#include "engines/fibers/progress/trial_runner.hpp"
#include "result/floors.hpp"
#include "result/kind.hpp"
#include "result/verdicts.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

/// What all searches have shown so far: the others, and this one.
class Standing {
 public:
  Standing(const Subject& subject, const Result& known, const Result& own)
      : subject_(subject), results_{&known, &own} {}

  /// Whether the method lacks the guarantee, or one that it implies.
  bool lacks(const std::string& method, Kind guarantee) const {
    return std::ranges::any_of(results_, [&](const Result* result) {
      const auto found = result->fibers.methods.find(method);
      return found != result->fibers.methods.end() && refute(found->second.tallies, guarantee);
    });
  }
  bool is_refuted(Kind guarantee) const {
    // A hang counts against its methods alone.
    return refute(results_[0]->tallies, guarantee) || refute(results_[1]->tallies, guarantee) ||
           std::ranges::any_of(subject_.scenario().operations, [&](const detail::Operation& each) {
             return lacks(each.name, guarantee);
           });
  }
  bool is_settled(Guarantee aim) const {
    return std::ranges::all_of(subject_.scenario().operations, [&](const detail::Operation& each) {
      return lacks(each.name, aim);
    });
  }
  /// Whether the subject as a whole has no verdict on it yet.
  bool is_open(Guarantee aim) const {
    std::uint64_t held = 0;
    for (const Result* result : results_) {
      if (const auto found = result->tallies.find(aim); found != result->tallies.end())
        held += found->second.held + found->second.undecided;
    }
    return held < floors::trials && !is_refuted(aim);
  }

 private:
  static bool refute(const Tallies& tallies, Kind guarantee) {
    return std::ranges::any_of(tallies, [&](const auto& entry) {
      return entry.second.violated > 0 && implies(guarantee, entry.first);
    });
  }

  const Subject& subject_;
  std::array<const Result*, 2> results_;
};

/// In a crowd a trial is slow, and nearly any wait has an excuse, so most trials have few threads.
std::size_t threads_for_a_trial(const SearchOptions& options, Random& random) {
  constexpr std::size_t few = 4;
  const std::size_t threads = random.between(options.fewest_threads, options.most_threads);
  return threads <= few || random.one_in(threads) ? threads : random.between(2, few);
}

}  // namespace

void search_progress(const Subject& subject, Runtime& runtime, const SearchOptions& options,
                     const Result& known, Random random, Instant start, Allowance allowance,
                     std::uint64_t& trials, SampleCollector& collector, SearchResult& output) {
  runtime.watch_sites(SiteLog::Watch::nothing);
  TrialRunner runner(subject, runtime);
  Result& result = output.result;
  const Standing standing(subject, known, result);
  constexpr std::array aims{obstruction_free, starvation_free, deadlock_free, lock_free, wait_free};
  // However late it is, each adversary gets a turn.
  for (std::size_t turn = 0;
       (turn < aims.size() || !allowance.is_spent()) && !output.should_end(runtime); ++turn) {
    const Guarantee aim = aims.at(turn % aims.size());
    // Confirming a stall costs thousands of trials, so each method's own verdicts come second.
    const bool some_are_open =
        std::ranges::any_of(aims, [&](Guarantee each) { return standing.is_open(each); });
    if (standing.is_settled(aim) || (some_are_open && standing.is_refuted(aim))) {
      if (std::ranges::all_of(aims, [&](Guarantee each) { return standing.is_settled(each); }))
        return;
      continue;
    }
    ++trials;
    const std::size_t threads = threads_for_a_trial(options, random);
    const std::optional<Trial> trial =
        random_trial(aim, subject, threads, runtime.method_steps(), random);
    if (!trial) continue;

    const std::uint64_t rounds_before = runtime.rounds();
    std::optional<Stall> stall = runner.screen(*trial);
    const auto name_of = [&](std::size_t method) -> const std::string& {
      return subject.scenario().operations[method].name;
    };
    const Kind key = stall ? stall->refutes : aim;
    if (stall && (standing.lacks(name_of(stall->method), key) ||
                  (some_are_open && standing.is_refuted(key))))
      continue;
    const bool confirmed = stall && runner.confirm(*trial, *stall, TrialRunner::Look::thorough);
    // If the trial could not be run, the latest round is some other plan's.
    if (const End end = runtime.outcome();
        runtime.rounds() > rounds_before &&
        (end == End::crashed || end == End::threw || end == End::unsupported)) {
      collector.note_trouble(runner.plan());
      continue;
    }
    if (confirmed) {
      ++result.tallies[key].violated;
      ++result.fibers.methods[name_of(stall->method)].tallies[key].violated;
      Finding finding{key, "", 1, trials, Seconds(now() - start).count()};
      finding.witness.reason =
          fmt::format("{}'s {} never finishes: {}.", thread_name(stall->thread),
                      name_of(stall->method), stall->evidence);
      output.keep(std::move(finding), {key, trial}, subject);
      continue;
    }
    // A stall that the deadline cut short is no evidence either way.
    if (stall && now() >= runtime.scheduler().limits().deadline) return;
    const Tally tally = runner.lacked_calls() ? Tally{.undecided = 1} : Tally{.held = 1};
    result.tallies[aim] += tally;
    for (const std::uint16_t method : trial->actors[trial->target].pattern)
      result.fibers.methods[name_of(method)].tallies[aim] += tally;
    if (stall && runner.lacked_calls())
      result.warn(
          "a call may be starving, but max_calls is too low to confirm it; allow 8192 or more");
  }
}

}  // namespace jostle

#include "engines/fibers/search/progress_search.hpp"

#include "engines/fibers/progress/trial_runner.hpp"
#include "result/kind.hpp"
#include "result/verdicts.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

bool is_refuted(const Result& result, const std::string& method, Kind key) {
  const auto found = result.fibers.methods.find(method);
  if (found == result.fibers.methods.end()) return false;
  const auto tally = found->second.tallies.find(key);
  return tally != found->second.tallies.end() && tally->second.violated > 0;
}

/// Whether each method is already known to lack the guarantee, or one that it implies.
bool is_settled(Guarantee aim, const Subject& subject, const Result& known, const Result& own) {
  return std::ranges::all_of(subject.scenario().operations, [&](const detail::Operation& method) {
    return std::ranges::any_of(progress_guarantees, [&](const Guarantee guarantee) {
      return implies(aim, guarantee) &&
             (is_refuted(known, method.name, guarantee) || is_refuted(own, method.name, guarantee));
    });
  });
}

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
  constexpr std::array aims{obstruction_free, starvation_free, deadlock_free, lock_free, wait_free};
  // However late it is, each adversary gets a turn.
  for (std::size_t turn = 0;
       (turn < aims.size() || !allowance.is_spent()) && !output.should_end(runtime); ++turn) {
    const Guarantee aim = aims.at(turn % aims.size());
    if (is_settled(aim, subject, known, result)) {
      const auto settled = [&](Guarantee each) { return is_settled(each, subject, known, result); };
      if (std::ranges::all_of(aims, settled)) return;
      continue;
    }
    ++trials;
    const std::size_t threads = threads_for_a_trial(options, random);
    const std::optional<Trial> trial =
        random_trial(aim, subject, threads, runtime.method_steps(), random);
    if (!trial) continue;
    const Trust trust = trust_in_next_round(runtime);
    const std::uint64_t rounds_before = runtime.rounds();
    std::optional<Stall> stall = runner.screen(*trial);
    const auto name_of = [&](std::size_t method) -> const std::string& {
      return subject.scenario().operations[method].name;
    };
    const Kind key = stall ? stall->refutes : aim;
    if (stall && (is_refuted(known, name_of(stall->method), key) ||
                  is_refuted(result, name_of(stall->method), key)))
      continue;
    const bool confirmed = stall && runner.confirm(*trial, *stall, TrialRunner::Look::thorough);
    // If the trial could not be run, the latest round is some other plan's.
    if (const End end = runtime.outcome();
        runtime.rounds() > rounds_before &&
        (end == End::crashed || end == End::threw || end == End::unsupported)) {
      collector.note_trouble(runner.plan(), trust);
      continue;
    }
    if (confirmed) {
      ++result.tallies[key].violated;
      ++result.fibers.methods[name_of(stall->method)].tallies[key].violated;
      Finding finding{key, "", 1, trials, Seconds(now() - start).count()};
      finding.witness.reason =
          fmt::format("{}'s {} never finishes: {}.", thread_name(stall->thread),
                      name_of(stall->method), stall->evidence);
      output.keep(std::move(finding), {key, trial}, subject, trust);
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

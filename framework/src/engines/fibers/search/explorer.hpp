#pragma once

#include <array>
#include <set>

#include "engines/common/options.hpp"
#include "engines/fibers/search/allowance.hpp"
#include "engines/fibers/search/fault_finder.hpp"
#include "engines/fibers/search/order_memo.hpp"
#include "engines/fibers/search/strategies.hpp"
#include "support/interrupt.hpp"
#include "workload/planner.hpp"

// The ordinary search on fibers: random plans under many schedules.
namespace jostle {

struct SearchOptions {
  std::size_t fewest_threads = 2;
  std::size_t most_threads = 3;
  /// For each thread; 0 lets it vary.
  std::size_t calls = 0;
  StrategyKind strategy = StrategyKind::mixed;
  std::size_t preemptions = 2;
  /// Whether plans fill the object first, and read it out.
  bool framed = true;
  /// Whether some schedules also switch at plain accesses.
  bool fine = true;
};

/// What a search gathers. Its findings have a token, but no trace yet.
struct SearchResult {
  Result result;
  /// Kinds first seen after a round was abandoned. The subject's statics may have been left
  /// half-changed, so these count only if they show again in a fresh process.
  std::set<Kind> doubtful;
  /// The subject has crashed, or the engine cannot run it, so this process should end.
  bool is_spent = false;

  bool should_end(const Runtime& runtime) const {
    return is_spent || runtime.has_leaked_enough() || interrupted();
  }
  void keep(Finding finding, const Schedule& schedule, const Subject& subject,
            bool after_abandonment);
};

/// Runs plan after plan under many schedules, and judges each round.
class Explorer {
 public:
  /// `known` is what other searches have found so far.
  Explorer(const Subject& subject, Runtime& runtime, const SearchOptions& options,
           const Result& known, Random random, Instant start, SearchResult& output);

  /// However late it is, it runs a few rounds.
  void explore(bool weak, Allowance allowance);
  /// Adds its tallies and findings to the output.
  void finish(Instant deadline);
  /// For a round that another search ran, and that crashed or threw.
  void note_trouble(const Plan& plan, RunMode mode);

 private:
  struct Remembered {
    std::uint64_t hash = 0;
    RoundChecker::Judgement judgement;
  };

  void choose_plan(bool weak, bool tiny);
  void cover_plan(Allowance allowance, std::uint64_t most_rounds);
  void play(Strategy& strategy);
  void judge_round();
  void check(Guarantee guarantee);
  void check_heap();
  void keep(Finding finding);

  const Subject& subject_;
  Runtime& runtime_;
  SearchOptions options_;
  Random random_;
  Instant start_;
  SearchResult& output_;
  FaultFinder faults_;
  Planner planner_;
  /// Plans that failed on real threads, with no trace so far.
  std::vector<Plan> leads_;
  Plan plan_;
  RunMode mode_;
  bool renews_threads_ = false;
  bool was_clean_ = true;
  std::uint64_t rounds_ = 0;
  std::uint64_t plans_ = 0;
  Tally leaks_;
  /// The runtime's work at which a scan for leaks has been paid for.
  std::uint64_t next_scan_ = 0;
  RandomWalk walk_;
  Pct pct_;
  std::array<Remembered, 1024> remembered_;
  std::array<Remembered, 256> by_responses_;
  bool remembers_orders_ = false;
  OrderMemo orders_;
  struct Example {
    Schedule schedule;
    std::size_t calls = SIZE_MAX;
    bool after_abandonment = true;
  };
  std::array<Example, history_guarantees.size()> examples_;
};

}  // namespace jostle

#pragma once

#include "engines/fibers/search/allowance.hpp"
#include "engines/fibers/search/corpus.hpp"
#include "engines/fibers/search/selective_walk.hpp"
#include "engines/fibers/search/warm_starts.hpp"

namespace jostle {

/// The ordinary search on fibers. It chooses plan after plan, at random, from its corpus or at a
/// warm start, and has each tested under many schedules.
class Explorer {
 public:
  /// `known` is what other searches have found and learned so far.
  Explorer(const Subject& subject, Runtime& runtime, const SearchOptions& options,
           const Result& known, Random random, SampleCollector& collector, SearchResult& output);

  /// However late it is, it runs a few rounds.
  void explore(MemoryModelKind memory_model, Allowance allowance);

 private:
  enum class Size : bool { any, tiny };

  void take_up_leads();
  void recall(const Allowance& allowance);
  void follow_cpp_lead(const Schedule& schedule, const Allowance& allowance);
  bool fits(const Plan& plan) const;
  void keep_latest();
  RoundMode choose_mode();
  ModelChoice choose_model();
  Shape choose_shape(Size size);
  void try_random_plan(const Allowance& allowance);
  void try_variation(const Allowance& allowance);
  void try_warm_starts(const Allowance& allowance);
  void race_at(const WarmStartFinder::Found& found, std::uint32_t call, bool& may_go_deep,
               const Allowance& allowance);
  void cover_tiny_plan(const Allowance& allowance);
  void play_schedules(std::uint64_t count, const Allowance& allowance);
  StrategyKind strategy_at(std::uint64_t index) const;
  Strategy& start_strategy(StrategyKind if_mixed);
  /// False if the allowance is spent.
  bool play(Strategy& strategy, std::uint64_t index, const Allowance& allowance);

  const Subject& subject_;
  Runtime& runtime_;
  const budget::Tuning& tuning_ = runtime_.subject().tuning();
  SearchOptions options_;
  const Result& known_;
  Random random_;
  SampleCollector& collector_;
  SearchResult& output_;
  /// Of the rounds that it is running.
  bool follows_cpp_ = false;
  Planner planner_;
  Plan plan_;
  bool starts_afresh_ = false;
  /// Plans that failed on real threads, with no trace so far.
  std::vector<Plan> leads_;
  std::vector<WarmStartFinder::Found> warm_leads_;
  /// Plans that failed under other memory orders.
  std::vector<Plan> cpp_leads_;
  Corpus corpus_;
  bool is_recalling_ = false;
  WarmStartFinder finder_;
  std::uint64_t next_prefix_;
  RandomWalk walk_;
  Pct pct_;
  SelectiveWalk selective_;
};

}  // namespace jostle

#pragma once

#include "engines/common/options.hpp"
#include "engines/fibers/processes/forked_faults.hpp"
#include "engines/fibers/search/corpus.hpp"
#include "engines/fibers/search/selective_walk.hpp"

namespace jostle {

/// The search for a subject whose rounds each have a process. It chooses their schedules, and
/// counts what they show. Its findings have a token, but no words yet.
class ForkedSearch {
 public:
  ForkedSearch(ForkedRounds& rounds, ForkedFaults& faults, const RunOptions& options, Random random,
               Instant start, Result& result);

  /// Runs one more round, for at most that long.
  RoundReport play(Seconds limit);
  /// Its rounds take several times as long as the others.
  void leave_out_cpp_model() { has_cpp_model_ = false, next_mode_at_ = 0; }
  /// As `play`, with no thread ever preempted.
  RoundReport play_plainly(Seconds limit);

 private:
  void choose_mode();
  RoundReport play_short_round(Schedule schedule, ForkedRounds::Play play);
  RoundReport play_long_round(Schedule schedule, const ForkedRounds::Play& play);
  RoundReport play_with(StrategyKind kind, const Schedule& schedule, ForkedRounds::Play play);
  RoundReport run(const Schedule& schedule, ForkedRounds::Play play);
  void count(const RoundReport& report);
  void keep(Kind kind, const RoundReport& report);

  ForkedRounds& rounds_;
  ForkedFaults& faults_;
  const RunOptions& options_;
  Random random_;
  Instant start_;
  Result& result_;

  bool has_cpp_model_ = options_.memory_model == MemoryModelKind::cpp;
  std::uint64_t played_ = 0;
  std::uint64_t modes_ = 0;
  std::uint64_t next_mode_at_ = 0;
  RoundMode mode_;
  /// Of the latest round that finished.
  std::optional<std::uint64_t> steps_;
  Corpus corpus_{rounds_.subject()};
  RandomWalk walk_;
  Pct pct_;
  SelectiveWalk selective_;
  std::optional<Exhaustive> exhaustive_;
};

}  // namespace jostle

#include "engines/threads/threads_run.hpp"

#include <deque>

#include "engines/common/budget.hpp"
#include "engines/common/history_tally.hpp"
#include "engines/common/progress_line.hpp"
#include "engines/common/trouble.hpp"
#include "engines/threads/batch_planner.hpp"
#include "engines/threads/freeze_run.hpp"
#include "engines/threads/thread_setup.hpp"
#include "engines/threads/worker_process.hpp"
#include "result/kind.hpp"
#include "result/verdicts.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"

namespace jostle {
namespace {

/// Of a batch that ends late.
constexpr std::size_t least_judged = 32;

/// What one of the supervisor's threads needs to judge rounds.
struct alignas(padding) Workspace {
  Workspace(const Subject& subject, Instant start) : assembler(subject), judge(subject, start) {}

  Assembler assembler;
  HistoryTally judge;
  std::vector<std::span<const Record>> records;
  /// For each thread, in ticks of the clock in use.
  std::vector<Time> longest_waits;
};

/// Plans a batch, has the workers run it, and judges it while they sleep; again and again.
class ThreadsRun {
 public:
  ThreadsRun(const Subject& subject, const RunOptions& options, const Topology& topology,
             Instant start, Result& result)
      : subject_(subject),
        options_(options),
        start_(start),
        result_(result),
        threads_(thread_range(subject, options, std::min<std::size_t>(4, topology.cpus().size()),
                              result)),
        setup_(set_up_threads(topology, threads_, options, result)),
        planner_(subject, options, threads_, result.fibers.learned.warm_starts, setup_.cpus.size()),
        workers_(subject, setup_, threads_.most, planner_.room()) {
    // Judging stays on as many CPUs as the threads have: others may be running other scenarios.
    for (std::size_t i = 0; i < setup_.cpus.size(); ++i) workspaces_.emplace_back(subject, start);
  }

  std::shared_ptr<const History> run(Instant deadline) {
    const Instant began = now();
    const bool is_timed = options_.rounds == 0;
    whole_ = is_timed ? Seconds(deadline - began) : budget::nominal_time;
    if (options_.checks && threads_.most > 1 && subject_.has_progress_trials() &&
        whole_ > budget::least_for_freeze_test && result_.finding(obstruction_free) == nullptr) {
      run_freeze(subject_, setup_, options_.seed, start_, after(whole_ * budget::freeze_test),
                 after(whole_ * budget::freeze_test_at_most), result_);
    }
    const Instant last_batch =
        is_timed ? after(-budget::for_witnesses(whole_), deadline) : deadline;
    const auto goes_on = [&] { return is_timed ? now() < last_batch : rounds_left() > 0; };
    for (std::uint64_t batch = 0; (batch == 0 || goes_on()) && !interrupted(); ++batch) {
      run_batch(planner_.next_kind(), Random(options_.seed, ~(options_.first_round + batch)),
                std::max(last_batch, after(Seconds(0.02))));
      const bool may_end =
          options_.until_found && batch % 8 == 7 && has_shown_enough(result_so_far());
      if (may_end || now() >= next_clock_check_) end_stretch();
      if (may_end && has_shown_enough(result_so_far())) break;
      ProgressLine::refresh([&] { return result_so_far(); });
    }
    end_stretch();
    kept_.report("threads", result_,
                 interrupted() || !is_timed
                     ? std::min(deadline, after(budget::for_witnesses(whole_)))
                     : deadline);
    unjudged_.seconds = Seconds(now() - began).count();
    result_.engines["threads"] += unjudged_;
    return sample_;
  }

 private:
  std::uint64_t rounds_left() const {
    return options_.rounds == 0 ? UINT64_MAX
                                : options_.rounds - (first_round_ - options_.first_round);
  }

  Result result_so_far() const {
    Result result = result_;
    kept_.add_tallies("threads", result);
    for (const Workspace& workspace : workspaces_) {
      workspace.judge.add_tallies("threads", result);
    }
    return result;
  }

  /// The verdicts since the last check of the clock count only if its bound has held.
  void end_stretch() {
    const Instant began = now();
    Calibration& calibration = setup_.calibration;
    const std::vector<Exchange> exchanges =
        calibration.clock == Clock::tsc ? exchange_stamps(setup_.cpus) : std::vector<Exchange>();
    next_clock_check_ = after(budget::between_clock_checks(now() - began));
    const Calibration latest =
        judge_counter(exchanges, calibration.nanoseconds_a_tick, calibration.step);
    const bool has_drifted = std::ranges::any_of(exchanges, &Exchange::runs_backwards);
    // A wider bound is mostly noise, and matters only to a violation that is new.
    const auto is_in_doubt = [&](Workspace& workspace) {
      return (workspace.judge.violations() & ~kept_.violations()) != 0 &&
             (latest.clock != Clock::tsc || !workspace.judge.stand_with_skew(latest.skew));
    };
    bool gives_up = has_drifted;
    for (Workspace& workspace : workspaces_) {
      if (has_drifted || is_in_doubt(workspace)) {
        workspace.judge.withdraw_timed_verdicts();
        gives_up |= latest.clock != Clock::tsc;
      } else {
        keep_waits(workspace.longest_waits);
      }
      workspace.longest_waits.clear();
      kept_.absorb(workspace.judge);
    }
    if (!gives_up) return;
    result_.warn(
        fmt::format("during the run {}, so the rounds since it was last checked are undecided, and "
                    "the kernel's monotonic clock is used",
                    latest.fallback_reason));
    calibration = latest;
    result_.threads.setup->clock = name_of(latest.clock);
    result_.threads.setup->fences = fences_of(latest.clock);
    result_.threads.setup->skew_ticks = 0;
    sample_.reset();
    for (Workspace& workspace : workspaces_) workspace.judge.history().recording.reset();
    workers_.restart();
  }

  void keep_waits(const std::vector<Time>& ticks) {
    std::vector<double>& longest = result_.threads.longest_wait_ns;
    longest.resize(std::max(longest.size(), ticks.size()));
    for (std::size_t i = 0; i < ticks.size(); ++i)
      longest[i] = std::max(longest[i],
                            static_cast<double>(ticks[i]) * setup_.calibration.nanoseconds_a_tick);
  }

  static void note_waits(const History& history, std::vector<Time>& longest) {
    if (longest.size() < history.threads.size()) longest.resize(history.threads.size());
    for (const Call& call : history.calls) {
      if (!call.pending() && call.returned - call.invoked > longest[call.thread])
        longest[call.thread] = call.returned - call.invoked;
    }
  }

  void run_batch(BatchKind& kind, Random random, Instant deadline) {
    const Instant began = now();
    plans_ = planner_.plan(kind, random, first_round_, rounds_left());
    const BatchEnd end =
        workers_.run(plans_, kind.is_paused ? random.next() | 1 : 0, deadline, options_.patience);
    if (kind.is_paused) unjudged_.paused_rounds += end.rounds;
    if (options_.checks) {
      judge_batch(end.rounds, kind, deadline);
    } else {
      unjudged_.rounds += end.rounds;
    }
    if (end.kind != BatchEnd::Kind::finished && end.rounds > 0) note_trouble(end);
    first_round_ += plans_.size();
    BatchPlanner::adapt(kind, now() - began, budget::for_a_batch(whole_));
  }

  const History& assemble(std::size_t round, Workspace& workspace) {
    const Plan& plan = plans_[round];
    workspace.records.clear();
    for (std::size_t thread = 0; thread < plan.threads.size(); ++thread)
      workspace.records.push_back(workers_.records(round, thread));
    History& history = workspace.judge.history();
    workspace.assembler.assemble(plan, workspace.records, history);
    const Clock clock = setup_.calibration.clock;
    history.skew = setup_.calibration.skew;
    history.timed = clock != Clock::none;
    if (!history.recording)
      history.recording = {std::string(name_of(clock)), std::string(fences_of(clock)),
                           options_.seed};
    history.recording->round = first_round_ + round;
    return history;
  }

  void judge_batch(std::size_t rounds, const BatchKind& kind, Instant deadline) {
    const bool is_long = kind.is_long || kind.is_warm;
    HistoryTally::Violations refuted = kept_.violations();
    for (const Workspace& workspace : workspaces_) refuted |= workspace.judge.violations();
    const Seconds allowance = options_.calls > BatchPlanner::most_calls_in_a_round
                                  ? whole_
                                  : budget::for_deciding(whole_, is_long);
    for_each_in_chunks(rounds, workspaces_.size(), [&](std::size_t round, std::size_t worker) {
      Workspace& workspace = workspaces_[worker];
      const Instant at = now();
      if (round >= least_judged && at > deadline) return;
      const History& history = assemble(round, workspace);
      if (history.timed && !kind.is_paused) note_waits(history, workspace.longest_waits);
      const Seconds least = std::max(std::min(allowance, budget::for_late_deciding(whole_)),
                                     budget::least_for_deciding(history.calls.size()));
      const Budget limits{std::max(std::min(after(allowance, at), deadline), after(least, at)),
                          std::size_t{256} << 20, rounds == 1 ? workspaces_.size() : 1};
      workspace.judge.judge(plans_[round].capacity, first_round_ + round, limits,
                            {is_long ? refuted : 0});
    });
    if (kind.is_long) unjudged_.long_runs += rounds;
    const History& latest = workspaces_[0].judge.history();
    if (!sample_ || latest.calls.size() > sample_->calls.size() * 3 / 2)
      sample_ = std::make_shared<History>(latest);
  }

  void note_trouble(const BatchEnd& end) {
    const std::size_t round = end.rounds - 1;
    const History& history = assemble(round, workspaces_[0]);
    const Models models = subject_.models(plans_[round].capacity);
    const Budget limits{after(Seconds(0.1))};
    std::optional<Finding> finding;
    switch (end.kind) {
      case BatchEnd::Kind::crashed: finding = crash_finding(history, end.cause); break;
      case BatchEnd::Kind::threw: finding = exception_finding(history, end.cause); break;
      case BatchEnd::Kind::asleep:
        finding = stuck_finding(history, models, "every thread sleeps, and none can wake another",
                                limits);
        break;
      case BatchEnd::Kind::stalled:
        finding =
            stuck_finding(history, models,
                          fmt::format("no call finished for {:.1f} s", end.still.count()), limits);
        break;
      default: result_.threads.stalled |= end.still > whole_ / 2 && end.still > Seconds(0.1);
    }
    if (!finding) return;
    finding->engine = "threads";
    finding->first_round = first_round_ + round;
    finding->first_seconds = Seconds(now() - start_).count();
    // A sleep that nobody can end is evidence of "never". A long stall is not.
    if (end.kind == BatchEnd::Kind::asleep) finding->refutes = deadlock_free;
    result_.add(std::move(*finding));
  }

  const Subject& subject_;
  const RunOptions& options_;
  Instant start_;
  Result& result_;
  ThreadRange threads_;
  ThreadSetup setup_;
  BatchPlanner planner_;
  WorkerProcess workers_;
  std::deque<Workspace> workspaces_;
  /// What they have judged, once the clock has been checked.
  HistoryTally kept_{subject_, start_};
  Instant next_clock_check_ = after(budget::between_clock_checks(Seconds(0)));
  std::span<const Plan> plans_;
  /// The time that this run has.
  Seconds whole_{0};
  std::uint64_t first_round_ = options_.first_round;
  /// What the judges do not count.
  Effort unjudged_;
  std::shared_ptr<const History> sample_;
};

}  // namespace

std::shared_ptr<const History> run_on_threads(const Subject& subject, const RunOptions& options,
                                              Instant start, Instant deadline, Result& result) {
  return ThreadsRun(subject, options, topology_for(options), start, result).run(deadline);
}

}  // namespace jostle

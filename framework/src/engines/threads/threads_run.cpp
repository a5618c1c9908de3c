#include "engines/threads/threads_run.hpp"

#include <deque>

#include "engines/common/budget.hpp"
#include "engines/common/progress_line.hpp"
#include "engines/common/round_checker.hpp"
#include "engines/common/trouble.hpp"
#include "engines/threads/freeze_run.hpp"
#include "engines/threads/thread_setup.hpp"
#include "engines/threads/worker_process.hpp"
#include "result/kind.hpp"
#include "result/verdicts.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"
#include "workload/planner.hpp"

namespace jostle {
namespace {

/// Of a batch that ends late.
constexpr std::size_t least_judged = 32;
constexpr std::size_t most_calls_in_a_round = 16;
constexpr std::size_t most_calls_in_a_long_run = 1 << 17;

/// One kind of batch, with the share of the time that it is due.
struct BatchKind {
  bool is_long = false;
  double share = 1;
  /// Rounds in a batch, or calls of a long run. It grows while batches are quick.
  std::size_t size = 1;
  bool is_paused = false;
  /// Its rounds start from the warm starts that the fibers found.
  bool is_warm = false;
  Seconds spent{0};
};

/// What one of the supervisor's threads needs to plan and judge rounds.
struct Workspace {
  Workspace(const Subject& subject, Instant start)
      : planner(subject), assembler(subject), judge(subject, start) {}

  Planner planner;
  Assembler assembler;
  RoundChecker judge;
  std::vector<std::span<const Record>> records;
  /// Holds only the longest waits.
  Result waits;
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
        room_(room_needed()),
        workers_(subject, setup_, threads_.most, room_) {
    // Judging stays on as many CPUs as the threads have: others may be running other scenarios.
    for (std::size_t i = 0; i < setup_.cpus.size(); ++i) workspaces_.emplace_back(subject, start);
    if (options.shape != RunShape::long_runs) batch_kinds_.push_back({false, 3, 4});
    if (options.shape != RunShape::long_runs && subject.is_instrumented())
      batch_kinds_.push_back({false, 3, 4, true});
    if (options.shape == RunShape::mixed && !result.fibers.learned.warm_starts.empty())
      batch_kinds_.push_back({false, 1, 16, false, true});
    if (options.shape == RunShape::long_runs ||
        (options.shape == RunShape::mixed && options.calls == 0)) {
      batch_kinds_.push_back({true, 2, 128 * threads_.most});
    }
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
      BatchKind& kind = *std::ranges::min_element(
          batch_kinds_, {}, [](const BatchKind& d) { return d.spent / d.share; });
      run_batch(kind, Random(options_.seed, ~(options_.first_round + batch)),
                std::max(last_batch, after(Seconds(0.02))));
      ProgressLine::refresh([&] { return result_so_far(); });
      if (options_.until_found && batch % 8 == 7 && has_shown_enough(result_so_far())) break;
    }
    RoundChecker& judge = workspaces_[0].judge;
    for (std::size_t i = 1; i < workspaces_.size(); ++i) judge.absorb(workspaces_[i].judge);
    for (const Workspace& workspace : workspaces_) result_.merge(workspace.waits);
    judge.report("threads", result_,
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
    for (const Workspace& workspace : workspaces_) {
      workspace.judge.add_tallies("threads", result);
    }
    return result;
  }

  void note_waits(const History& history, Workspace& workspace) const {
    std::vector<double>& longest = workspace.waits.threads.longest_wait_ns;
    longest.resize(std::max(longest.size(), history.threads.size()));
    for (const Call& call : history.calls) {
      const double wait = call.pending() ? 0
                                         : static_cast<double>(call.returned - call.invoked) *
                                               setup_.calibration.nanoseconds_a_tick;
      longest[call.thread] = std::max(longest[call.thread], wait);
    }
  }

  std::size_t room_needed() const {
    const std::size_t usual =
        options_.shape == RunShape::rounds ? 0 : most_calls_in_a_long_run / threads_.most;
    const std::size_t calls =
        options_.calls != 0 ? options_.calls : std::max(usual, 2 * most_calls_in_a_round + 1);
    return std::max<std::size_t>(result_.fibers.learned.warm_starts.empty() ? 1 << 17 : 1 << 19,
                                 Planner(subject_).most_calls({threads_.most, calls}));
  }

  bool changes_thread(const Prefix& prefix) const {
    return prefix.length() > prefix.level + 1 &&
           prefix_calls_.at(prefix, prefix.level).thread !=
               prefix_calls_.at(prefix, prefix.level + 1).thread;
  }

  void plan_batch(const BatchKind& kind, Random random) {
    const std::size_t threads = random.between(threads_.fewest, threads_.most);
    std::size_t calls = options_.calls;
    if (kind.is_long && calls == 0)
      calls = std::max(2 * most_calls_in_a_round + 1, kind.size / threads);
    const std::size_t fitting = room_ / workspaces_[0].planner.most_calls(
                                            {threads, calls == 0 ? most_calls_in_a_round : calls});
    rounds_ = kind.is_long ? 1
                           : std::clamp<std::size_t>(
                                 fitting, 1, std::min<std::size_t>(kind.size, rounds_left()));
    const WarmStart* start = nullptr;
    if (kind.is_warm) {
      const std::vector<WarmStart>& starts = result_.fibers.learned.warm_starts;
      start = &starts[random.below(starts.size())];
      // With barriers between its calls, and the read-out of its elements.
      const std::size_t actions =
          (changes_thread(start->prefix) ? threads + 1 : 1) * start->prefix.length() +
          start->prefix.size() +
          workspaces_[0].planner.most_calls({threads, calls == 0 ? most_calls_in_a_round : calls});
      if (actions > room_) start = nullptr;
      rounds_ = std::clamp<std::size_t>(room_ / actions / 4, 1, rounds_);
    }
    if (plans_.size() < rounds_) plans_.resize(rounds_);
    for_each_round(rounds_, [&](std::size_t round, Workspace& workspace) {
      Random own(options_.seed, first_round_ + round);
      const std::size_t usual = own.between(2, own.between(4, most_calls_in_a_round));
      workspace.planner.plan({threads, calls == 0 ? usual : calls, true, start, 2, 0, true}, own,
                             plans_[round]);
      prefix_calls_.spell_out(plans_[round]);
    });
  }

  template <class F>
  void for_each_round(std::size_t rounds, const F& work) {
    constexpr std::size_t chunk = 32;
    parallel_for((rounds + chunk - 1) / chunk, workspaces_.size(),
                 [&](std::size_t index, std::size_t worker) {
                   for (std::size_t round = index * chunk;
                        round < std::min(rounds, (index + 1) * chunk); ++round) {
                     work(round, workspaces_[worker]);
                   }
                 });
  }

  void run_batch(BatchKind& kind, Random random, Instant deadline) {
    const Instant began = now();
    plan_batch(kind, random);
    const BatchEnd end =
        workers_.run(std::span(plans_).first(rounds_), kind.is_paused ? random.next() | 1 : 0,
                     deadline, options_.patience);
    if (kind.is_paused) unjudged_.paused_rounds += end.rounds;
    if (options_.checks) {
      judge_batch(end.rounds, kind, deadline);
    } else {
      unjudged_.rounds += end.rounds;
    }
    if (end.kind != BatchEnd::Kind::finished && end.rounds > 0) note_trouble(end);
    first_round_ += rounds_;
    const Seconds took = now() - began;
    kind.spent += took;
    const Seconds usual = budget::for_a_batch(whole_);
    if (took > 2 * usual) kind.size = std::max<std::size_t>(1, kind.size / 2);
    if (took < usual)
      kind.size = std::min(2 * kind.size,
                           kind.is_long ? most_calls_in_a_long_run : SharedBatch::most_rounds);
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
    RoundChecker::Violations refuted = 0;
    for (const Workspace& workspace : workspaces_) refuted |= workspace.judge.violations();
    const Seconds allowance =
        options_.calls > most_calls_in_a_round ? whole_ : budget::for_deciding(whole_, is_long);
    for_each_round(rounds, [&](std::size_t round, Workspace& workspace) {
      const Instant at = now();
      if (round >= least_judged && at > deadline) return;
      const History& history = assemble(round, workspace);
      if (history.timed && !kind.is_paused) note_waits(history, workspace);
      const Budget limits{
          std::max(std::min(after(allowance, at), deadline),
                   after(std::min(allowance, budget::for_late_deciding(whole_)), at)),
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
  PrefixCalls prefix_calls_{subject_};
  ThreadRange threads_;
  ThreadSetup setup_;
  std::size_t room_;
  WorkerProcess workers_;
  std::deque<Workspace> workspaces_;
  std::vector<BatchKind> batch_kinds_;
  std::vector<Plan> plans_;
  /// The time that this run has.
  Seconds whole_{0};
  std::size_t rounds_ = 0;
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

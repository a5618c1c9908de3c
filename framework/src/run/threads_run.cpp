#include "run/threads_run.hpp"

#include <deque>

#include "judge/judge.hpp"
#include "judge/trouble.hpp"
#include "report/guarantees.hpp"
#include "report/verdicts.hpp"
#include "run/budget.hpp"
#include "run/freeze_run.hpp"
#include "run/stage.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"
#include "threads/crew.hpp"
#include "workload/planner.hpp"

namespace jostle {
namespace {

/// Of a batch that ends late.
constexpr std::size_t least_judged = 32;
constexpr std::size_t most_calls_in_a_round = 16;
constexpr std::size_t most_calls_in_a_long_run = 1 << 17;

/// One kind of batch, with the share of the time that it is due.
struct Diet {
  bool is_long = false;
  double share = 1;
  /// Rounds in a batch, or calls of a long run. It grows while batches are quick.
  std::size_t size = 1;
  bool is_paused = false;
  Seconds spent{0};
};

/// What one of the supervisor's threads needs to plan and judge rounds.
struct Desk {
  Desk(const Subject& subject, Instant start)
      : planner(subject), assembler(subject), judge(subject, start) {}

  Planner planner;
  Assembler assembler;
  Judge judge;
  std::vector<std::span<const Record>> records;
  /// Holds only the longest waits.
  Result waits;
};

/// Plans a batch, has the crew run it, and judges it while the crew sleeps; again and again.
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
        stage_(set_stage(topology, threads_, options, result)),
        room_(room_needed()),
        crew_(subject, stage_, threads_.most, room_) {
    // Judging stays on as many CPUs as the threads have: others may be running other scenarios.
    for (std::size_t i = 0; i < stage_.cpus.size(); ++i) desks_.emplace_back(subject, start);
    if (options.shape != RunShape::long_runs) diets_.push_back({false, 3, 4});
    if (options.shape != RunShape::long_runs && subject.is_instrumented())
      diets_.push_back({false, 3, 4, true});
    if (options.shape == RunShape::long_runs ||
        (options.shape == RunShape::mixed && options.calls == 0)) {
      diets_.push_back({true, 2, 128 * threads_.most});
    }
  }

  std::shared_ptr<const History> run(Instant deadline) {
    const Instant began = now();
    const bool is_timed = options_.rounds == 0;
    whole_ = is_timed ? Seconds(deadline - began) : budget::nominal_time;
    if (options_.checks && threads_.most > 1 && whole_ > budget::least_for_freeze_test &&
        result_.finding(key_of(obstruction_free)) == nullptr) {
      run_freeze(subject_, stage_, options_.seed, start_, after(whole_ * budget::freeze_test),
                 after(whole_ * budget::freeze_test_at_most), result_);
    }
    const Instant last_batch =
        is_timed ? after(-budget::for_witnesses(whole_), deadline) : deadline;
    const auto goes_on = [&] { return is_timed ? now() < last_batch : rounds_left() > 0; };
    for (std::uint64_t batch = 0; (batch == 0 || goes_on()) && !interrupted(); ++batch) {
      Diet& diet =
          *std::ranges::min_element(diets_, {}, [](const Diet& d) { return d.spent / d.share; });
      run_batch(diet, Random(options_.seed, ~(options_.first_round + batch)),
                std::max(last_batch, after(Seconds(0.02))));
      if (options_.until_found && batch % 8 == 7 && has_shown_enough(result_so_far())) break;
    }
    Judge& judge = desks_[0].judge;
    for (std::size_t i = 1; i < desks_.size(); ++i) judge.absorb(desks_[i].judge);
    for (const Desk& desk : desks_) result_.merge(desk.waits);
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
    for (const Desk& desk : desks_) {
      desk.judge.add_tallies("threads", result);
    }
    return result;
  }

  void note_waits(const History& history, Desk& desk) const {
    std::vector<double>& longest = desk.waits.longest_wait_ns;
    longest.resize(std::max(longest.size(), history.threads.size()));
    for (const Call& call : history.calls) {
      const double wait = call.pending() ? 0
                                         : static_cast<double>(call.returned - call.invoked) *
                                               stage_.calibration.nanoseconds_a_tick;
      longest[call.thread] = std::max(longest[call.thread], wait);
    }
  }

  std::size_t room_needed() const {
    const std::size_t usual =
        options_.shape == RunShape::rounds ? 0 : most_calls_in_a_long_run / threads_.most;
    const std::size_t calls =
        options_.calls != 0 ? options_.calls : std::max(usual, 2 * most_calls_in_a_round + 1);
    return std::max<std::size_t>(1 << 17, Planner(subject_).most_calls({threads_.most, calls}));
  }

  void plan_batch(const Diet& diet, Random random) {
    const std::size_t threads = random.between(threads_.fewest, threads_.most);
    std::size_t calls = options_.calls;
    if (diet.is_long && calls == 0)
      calls = std::max(2 * most_calls_in_a_round + 1, diet.size / threads);
    const std::size_t fitting =
        room_ / desks_[0].planner.most_calls({threads, calls == 0 ? most_calls_in_a_round : calls});
    rounds_ = diet.is_long ? 1
                           : std::clamp<std::size_t>(
                                 fitting, 1, std::min<std::size_t>(diet.size, rounds_left()));
    if (plans_.size() < rounds_) plans_.resize(rounds_);
    for_each_round(rounds_, [&](std::size_t round, Desk& desk) {
      Random own(options_.seed, first_round_ + round);
      const std::size_t usual = own.between(2, own.between(4, most_calls_in_a_round));
      desk.planner.plan({threads, calls == 0 ? usual : calls}, own, plans_[round]);
    });
  }

  template <class F>
  void for_each_round(std::size_t rounds, const F& work) {
    constexpr std::size_t chunk = 32;
    parallel_for((rounds + chunk - 1) / chunk, desks_.size(),
                 [&](std::size_t index, std::size_t worker) {
                   for (std::size_t round = index * chunk;
                        round < std::min(rounds, (index + 1) * chunk); ++round) {
                     work(round, desks_[worker]);
                   }
                 });
  }

  void run_batch(Diet& diet, Random random, Instant deadline) {
    const Instant began = now();
    plan_batch(diet, random);
    const BatchEnd end =
        crew_.run(std::span(plans_).first(rounds_), diet.is_paused ? random.next() | 1 : 0,
                  deadline, options_.patience);
    if (diet.is_paused) unjudged_.paused_rounds += end.rounds;
    if (options_.checks) {
      judge_batch(end.rounds, diet, deadline);
    } else {
      unjudged_.rounds += end.rounds;
    }
    if (end.kind != BatchEnd::Kind::finished && end.rounds > 0) note_trouble(end);
    first_round_ += rounds_;
    const Seconds took = now() - began;
    diet.spent += took;
    const Seconds usual = budget::for_a_batch(whole_);
    if (took > 2 * usual) diet.size = std::max<std::size_t>(1, diet.size / 2);
    if (took < usual)
      diet.size =
          std::min(2 * diet.size, diet.is_long ? most_calls_in_a_long_run : Board::most_rounds);
  }

  const History& assemble(std::size_t round, Desk& desk) {
    const Plan& plan = plans_[round];
    desk.records.clear();
    for (std::size_t thread = 0; thread < plan.threads.size(); ++thread)
      desk.records.push_back(crew_.records(round, thread));
    History& history = desk.judge.history();
    desk.assembler.assemble(plan, desk.records, history);
    const Clock clock = stage_.calibration.clock;
    history.skew = stage_.calibration.skew;
    history.timed = clock != Clock::none;
    if (!history.recording)
      history.recording = {std::string(name_of(clock)), std::string(fences_of(clock)),
                           options_.seed};
    history.recording->round = first_round_ + round;
    return history;
  }

  void judge_batch(std::size_t rounds, const Diet& diet, Instant deadline) {
    const bool is_long = diet.is_long;
    Judge::Violations refuted = 0;
    for (const Desk& desk : desks_) refuted |= desk.judge.violations();
    const Seconds allowance =
        options_.calls > most_calls_in_a_round ? whole_ : budget::for_deciding(whole_, is_long);
    for_each_round(rounds, [&](std::size_t round, Desk& desk) {
      const Instant at = now();
      if (round >= least_judged && at > deadline) return;
      const History& history = assemble(round, desk);
      if (history.timed && !diet.is_paused) note_waits(history, desk);
      const Budget limits{
          std::max(std::min(after(allowance, at), deadline),
                   after(std::min(allowance, budget::for_late_deciding(whole_)), at)),
          std::size_t{256} << 20, rounds == 1 ? desks_.size() : 1};
      desk.judge.judge(plans_[round].capacity, first_round_ + round, limits,
                       {is_long ? refuted : 0});
    });
    if (is_long) unjudged_.long_runs += rounds;
    const History& latest = desks_[0].judge.history();
    if (!sample_ || latest.calls.size() > sample_->calls.size() * 3 / 2)
      sample_ = std::make_shared<History>(latest);
  }

  void note_trouble(const BatchEnd& end) {
    const std::size_t round = end.rounds - 1;
    const History& history = assemble(round, desks_[0]);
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
      default: result_.stalled |= end.still > whole_ / 2 && end.still > Seconds(0.1);
    }
    if (!finding) return;
    finding->engine = "threads";
    finding->first_round = first_round_ + round;
    finding->first_seconds = Seconds(now() - start_).count();
    // A sleep that nobody can end is evidence of "never". A long stall is not.
    if (end.kind == BatchEnd::Kind::asleep) finding->refutes = key_of(deadlock_free);
    result_.add(std::move(*finding));
  }

  const Subject& subject_;
  const RunOptions& options_;
  Instant start_;
  Result& result_;
  ThreadRange threads_;
  Stage stage_;
  std::size_t room_;
  Crew crew_;
  std::deque<Desk> desks_;
  std::vector<Diet> diets_;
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

#include "engines/threads/speed.hpp"

#include <deque>
#include <thread>

#include "engines/threads/barrier.hpp"
#include "engines/threads/load.hpp"
#include "engines/threads/recorder.hpp"
#include "result/statistics.hpp"
#include "support/interrupt.hpp"
#include "workload/round_objects.hpp"

namespace jostle {
namespace {

constexpr int repetitions = 8;

/// Pinned threads that run one plan on a fresh object, again and again.
class LoadRunner {
 public:
  LoadRunner(const Subject& subject, const ThreadSetup& setup, Plan plan)
      : subject_(subject), setup_(setup), plan_(std::move(plan)), records_(plan_.threads.size()) {}

  const Plan& plan() const { return plan_; }
  const std::vector<std::vector<Record>>& records() const { return records_; }

  /// Runs rounds while `goes_on`, which is given the time of each round's calls, says so.
  void run(bool recorded, const std::function<bool(Seconds)>& goes_on) {
    for (std::size_t thread = 0; thread < records_.size(); ++thread)
      records_[thread].resize(recorded ? plan_.threads[thread].size() : 0);
    barrier_counts_.arrivals = 0;
    std::vector<std::jthread> threads;
    for (std::size_t thread = 0; thread < plan_.threads.size(); ++thread)
      threads.emplace_back([&, thread] { work(thread, recorded, goes_on); });
  }

 private:
  void work(std::size_t thread, bool recorded, const std::function<bool(Seconds)>& goes_on) {
    pin_to(setup_.cpus[thread % setup_.cpus.size()]);
    std::atomic<std::uint64_t> awaited{0};
    SpinBarrier barrier(barrier_counts_, awaited, plan_.threads.size(),
                        plan_.threads.size() > setup_.cpus.size());
    do {
      if (thread == 0) objects_.prepare(subject_.scenario(), plan_.round());
      objects_.around(subject_.scenario(), thread, barrier, [&] {
        const Instant began = now();
        make_calls(thread, recorded);
        stretches_[thread] = {began, now()};
      });
      if (thread == 0) again_ = goes_on(busy_time());
      barrier.arrive_and_wait();
    } while (again_);
  }

  /// While some thread was making its calls. Waking a thread at a barrier is not the object's cost.
  Seconds busy_time() {
    std::ranges::sort(stretches_);
    Seconds busy{0};
    Instant counted = stretches_[0].first;
    for (const auto& [began, ended] : stretches_) {
      if (ended > counted) busy += ended - std::max(began, counted);
      counted = std::max(counted, ended);
    }
    return busy;
  }

  template <class Stamps>
  void record_calls(std::size_t thread) {
    std::atomic<std::uint32_t> made{0};
    Recorder<Stamps> recorder(records_[thread].data(), made);
    std::uint32_t index = 0;
    for (const Action& action : plan_.threads[thread])
      recorder.record(index++, [&] { return objects_.call(action, thread); });
  }

  void make_calls(std::size_t thread, bool recorded) {
    if (recorded)
      return setup_.calibration.clock == Clock::tsc ? record_calls<TscStamps>(thread)
                                                    : record_calls<MonotonicStamps>(thread);
    for (const Action& action : plan_.threads[thread]) objects_.call(action, thread);
  }

  const Subject& subject_;
  const ThreadSetup& setup_;
  Plan plan_;
  RoundObjects objects_;
  std::vector<std::vector<Record>> records_;
  std::vector<std::pair<Instant, Instant>> stretches_{records_.size()};
  bool again_ = false;
  alignas(padding) BarrierCounts barrier_counts_;
};

/// It lasts one slot, however the machine's speed changes, so that --time is kept.
double calls_a_second(LoadRunner& runner, Seconds slot) {
  Seconds total{0};
  std::size_t rounds = 0;
  runner.run(false, [&, until = after(slot)](Seconds took) {
    total += took;
    ++rounds;
    return now() + took / 2 < until && !interrupted();
  });
  return static_cast<double>(rounds * runner.plan().round().calls) / total.count();
}

/// Jain's index of how far each thread had got when the first was done.
double fairness_of(const std::vector<std::vector<Record>>& records) {
  Time first_done = never;
  for (const auto& own : records)
    first_done = std::min(first_done, own.empty() ? never : own.back().returned);
  double sum = 0;
  double squares = 0;
  double threads = 0;
  for (const auto& own : records) {
    if (own.empty()) continue;
    const auto done =
        std::ranges::upper_bound(own, first_done, {}, &Record::returned) - own.begin();
    const double share = static_cast<double>(done) / static_cast<double>(own.size());
    sum += share;
    squares += share * share;
    ++threads;
  }
  return threads == 0 ? 1 : sum * sum / (threads * squares);
}

Latency percentiles_of(std::vector<double> times) {
  std::ranges::sort(times);
  const auto at = [&](double share) {
    return times[static_cast<std::size_t>(share * static_cast<double>(times.size() - 1))];
  };
  return {at(0.5), at(0.9), at(0.99), at(0.999), times.back()};
}

void measure_recorded(const Subject& subject, const ThreadSetup& setup, LoadRunner& runner,
                      Instant until, Throughput& point, Speed& speed) {
  constexpr std::size_t most_times = 500'000;
  std::vector<double> fairness;
  std::vector<std::vector<double>> times(subject.methods().size());
  runner.run(true, [&](Seconds /*took*/) {
    fairness.push_back(fairness_of(runner.records()));
    for (std::size_t thread = 0; thread < runner.records().size(); ++thread) {
      for (const Record& record : runner.records()[thread]) {
        std::vector<double>& own = times[runner.plan().threads[thread][record.action].method];
        if (own.size() < most_times)
          own.push_back(static_cast<double>(record.returned - record.invoked) *
                        setup.calibration.nanoseconds_a_tick);
      }
    }
    return now() < until && fairness.size() < 100;
  });
  point.fairness = median(fairness);
  // Latency is given for the most threads that each have a CPU.
  if (point.oversubscribed && speed.latency_threads != 0) return;
  speed.latency_threads = point.threads;
  for (std::size_t method = 0; method < times.size(); ++method) {
    if (!times[method].empty())
      speed.latency[subject.scenario().operations[method].name] =
          percentiles_of(std::move(times[method]));
  }
}

/// Grows the load until a round lasts long enough to time.
Plan sized_load(const Subject& subject, const ThreadSetup& setup, std::size_t threads,
                std::uint64_t seed, Seconds slot) {
  for (std::size_t calls = 32;; calls *= 4) {
    LoadRunner runner(subject, setup, steady_load(subject, threads, calls, Random(seed)));
    Seconds quickest = Seconds::max();
    int rounds = 0;
    runner.run(false,
               [&](Seconds took) { return quickest = std::min(quickest, took), ++rounds < 2; });
    // Threads that share a CPU should have to take turns within a round.
    if (quickest > slot / 8 || calls >= (threads > setup.cpus.size() ? 1U << 17 : 1U << 15))
      return runner.plan();
  }
}

}  // namespace

Speed measure_speed(const Subject& subject, const ThreadSetup& setup,
                    std::span<const std::size_t> thread_counts, std::uint64_t seed,
                    Instant deadline) {
  const auto points = static_cast<double>(thread_counts.size());
  const Seconds slot = Seconds(deadline - now()) * 0.6 / (points * repetitions);
  Speed speed;
  std::deque<LoadRunner> runners;
  for (const std::size_t threads : thread_counts) {
    runners.emplace_back(subject, setup, sized_load(subject, setup, threads, seed, slot));
    speed.throughput.push_back({threads, threads > setup.usable_cpus});
  }
  // Repetitions of different thread counts alternate, so that the spread shows the machine's drift.
  for (int repetition = 0; repetition < repetitions; ++repetition) {
    for (std::size_t i = 0; i < runners.size(); ++i)
      speed.throughput[i].calls_per_second.push_back(calls_a_second(runners[i], slot));
  }
  for (std::size_t i = 0; i < runners.size(); ++i) {
    measure_recorded(subject, setup, runners[i],
                     part_way(deadline, 0.6 / static_cast<double>(runners.size() - i)),
                     speed.throughput[i], speed);
  }
  return speed;
}

}  // namespace jostle

// Rounds a second on one core, with 3 threads of 3 calls. Each row is also run as on an x86-64
// processor without FSGSBASE.
#include <benchmark/benchmark.h>

#include <cstdio>
#include <ctime>

#include "engines/fibers/search/explorer.hpp"
#include "helpers/kernel_work.hpp"
#include "run/registry.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

void choose_processor(const benchmark::State& state) {
  setenv("JOSTLE_NO_FSGSBASE", state.range(0) != 0 ? "" : "1", 1);
}

/// The ordinary search of a scenario. Every history is checked for all three conditions.
struct Search {
  explicit Search(const char* name, StrategyKind strategy = StrategyKind::mixed)
      : scenario((Heap::instance().stop_serving_statics(), find_scenarios(name)[0])),
        explorer(subject, runtime,
                 {.fewest_threads = 3,
                  .most_threads = 3,
                  .calls = 3,
                  .strategy = strategy,
                  .framed = false,
                  .plain_steps = false,
                  .guided = false},
                 known, Random(1), collector, output) {}

  void explore(std::uint64_t rounds) {
    explorer.explore(MemoryModelKind::sc, Allowance(Instant::max(), collector.rounds(), rounds));
  }

  Registered scenario;
  Subject subject{*scenario.plain, scenario.instrumented};
  Runtime runtime{subject, {}};
  Result known;
  SearchResult output;
  SampleCollector collector{subject, runtime, known, now(), output};
  Explorer explorer;
};

double relacy_schedules_a_second() {
  const std::unique_ptr<FILE, int (*)(FILE*)> output(
      popen(shell_words({RELACY_PROGRAM}).c_str(), "r"), pclose);
  std::array<char, 64> line{};
  return output && std::fgets(line.data(), line.size(), output.get()) != nullptr
             ? std::strtod(line.data(), nullptr)
             : 0;
}

double our_schedules_a_second(StrategyKind strategy) {
  const auto search = std::make_unique<Search>("slot-queue", strategy);
  const double began = cpu_seconds();
  search->explorer.explore(MemoryModelKind::sc, Allowance(after(Seconds(1))));
  search->collector.finish(now());
  return static_cast<double>(search->output.result.engines["fibers"].rounds) /
         (cpu_seconds() - began);
}

void beside_relacy(benchmark::State& state, StrategyKind strategy) {
  choose_processor(state);
  double ours = 0;
  double theirs = 0;
  while (state.KeepRunning()) {
    ours += our_schedules_a_second(strategy);
    theirs += relacy_schedules_a_second();
  }
  state.counters["jostle"] = {ours, benchmark::Counter::kAvgIterations};
  state.counters["relacy"] = {theirs, benchmark::Counter::kAvgIterations};
  state.counters["ratio"] = ours / theirs;
}

/// These cost several times as much in some virtual machines.
void kernel_work_a_round(benchmark::State& state, const char* name) {
  constexpr std::uint64_t rounds = 50'000;
  choose_processor(state);
  std::optional<KernelWork> work;
  while (state.KeepRunning()) {
    work = count_kernel_work([&](const std::function<void()>& mark) {
      Search& search = *new Search(name);  // Its process ends with it.
      search.explore(rounds);
      mark(), search.explore(rounds), mark();
    });
  }
  if (!work) return state.SkipWithError("this system does not let a child be traced");
  state.counters["system_calls"] = static_cast<double>(work->system_calls) / rounds;
  state.counters["page_faults"] = static_cast<double>(work->page_faults) / rounds;
}

/// Random rounds of the Michael-Scott queue under each of the two C++ models, with no check.
void cautious_beside_exact(benchmark::State& state) {
  const auto search = std::make_unique<Search>("ms-queue");
  Planner planner(search->subject);
  Plan plan;
  RandomWalk walk;
  std::array<double, 2> seconds{};
  for (std::uint64_t seed = 0; state.KeepRunning(); ++seed) {
    planner.plan({3, static_cast<std::size_t>(state.range(0)), false}, Random(seed), plan);
    for (const ModelChoice model : {ModelChoice::cautious, ModelChoice::exact}) {
      const double began = cpu_seconds();
      for (std::uint64_t round = 0; round < 32; ++round)
        walk.start(Random(seed, round)), search->runtime.run(plan, walk, {model});
      seconds.at(model == ModelChoice::exact ? 1 : 0) += cpu_seconds() - began;
    }
  }
  state.counters["times_as_fast"] = seconds[1] / seconds[0];
}

void on_both_processors(benchmark::internal::Benchmark* row) {
  row->ArgName("fsgsbase")->Arg(1)->Arg(0);
}

BENCHMARK_CAPTURE(beside_relacy, mixed, StrategyKind::mixed)
    ->Apply(on_both_processors)
    ->Iterations(5);
BENCHMARK_CAPTURE(beside_relacy, random, StrategyKind::random)
    ->Apply(on_both_processors)
    ->Iterations(5);
BENCHMARK_CAPTURE(kernel_work_a_round, slot_queue, "slot-queue")
    ->Apply(on_both_processors)
    ->Iterations(1);
BENCHMARK_CAPTURE(kernel_work_a_round, ms_queue, "ms-queue")
    ->Apply(on_both_processors)
    ->Iterations(1);
BENCHMARK_CAPTURE(kernel_work_a_round, monitor_queue, "monitor-queue")
    ->Apply(on_both_processors)
    ->Iterations(1);
BENCHMARK_CAPTURE(kernel_work_a_round, thread_locals, "sound-scratch")
    ->Apply(on_both_processors)
    ->Iterations(1);
BENCHMARK(cautious_beside_exact)->ArgName("calls")->Arg(3)->Arg(24)->Iterations(100);

}  // namespace

}  // namespace jostle

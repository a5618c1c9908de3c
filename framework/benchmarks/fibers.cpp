// Schedules a second on one core, for the slot queue with 3 threads of 3 calls, beside Relacy.
#include <benchmark/benchmark.h>

#include <cstdio>

#include "engines/fibers/search/explorer.hpp"
#include "run/registry.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

double relacy_schedules_a_second() {
  const std::unique_ptr<FILE, int (*)(FILE*)> output(
      popen(shell_words({RELACY_PROGRAM}).c_str(), "r"), pclose);
  std::array<char, 64> line{};
  return output && std::fgets(line.data(), line.size(), output.get()) != nullptr
             ? std::strtod(line.data(), nullptr)
             : 0;
}

/// Every history is checked for all three conditions.
double our_schedules_a_second(StrategyKind strategy) {
  const Registered scenario = find_scenarios("slot-queue")[0];
  const Subject subject(*scenario.plain, scenario.instrumented);
  simulated_heap.allocate_before_main = nullptr;
  Runtime runtime(subject, {});
  SearchResult output;
  const Instant start = now();
  const Result known;
  RoundTester tester(subject, runtime, known, start, output);
  Explorer explorer(subject, runtime, {3, 3, 3, strategy, 2, false, false, false}, known, Random(1),
                    tester, output);
  explorer.explore(false, Allowance(after(Seconds(1))));
  tester.finish(now());
  return static_cast<double>(output.result.engines["fibers"].rounds) /
         Seconds(now() - start).count();
}

void beside_relacy(benchmark::State& state, StrategyKind strategy) {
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

BENCHMARK_CAPTURE(beside_relacy, mixed, StrategyKind::mixed)->Iterations(3);
BENCHMARK_CAPTURE(beside_relacy, random, StrategyKind::random)->Iterations(3);

}  // namespace
}  // namespace jostle

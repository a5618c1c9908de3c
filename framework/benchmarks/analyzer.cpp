// The analyzer on long histories that are already in memory.
#include "check/history_checker.hpp"

#include <benchmark/benchmark.h>

#include "helpers/generator.hpp"

namespace jostle {
namespace {

void decide(benchmark::State& state, testing::Recipe recipe,
            Condition condition = Condition::linearizable) {
  recipe.calls = static_cast<std::size_t>(state.range(0));
  recipe.threads = static_cast<std::size_t>(state.range(1));
  recipe.spread = 1000;
  Random random(1);
  const testing::Sample sample = testing::generate(recipe, random);
  while (state.KeepRunning()) {
    HistoryChecker analyzer(sample.history, sample.models);
    const Decision& decision = analyzer.decide(condition, {after(Seconds(10))});
    state.SetLabel(std::string(key_of(decision.verdict)) + " by " + std::string(decision.method));
  }
  state.SetItemsProcessed(state.iterations() * state.range(0));
}

void for_monitors(benchmark::internal::Benchmark* b) {
  b->ArgsProduct({{1'000'000}, {8, 64}})->Unit(benchmark::kMillisecond);
}
void for_search(benchmark::internal::Benchmark* b) {
  b->ArgsProduct({{1'000'000}, {2, 8}})->Unit(benchmark::kMillisecond);
}

BENCHMARK_CAPTURE(decide, queue, {"queue", {"enq", "enq", "deq", "deq", "peek"}})
    ->Apply(for_monitors);
BENCHMARK_CAPTURE(decide, stack, {"stack", {"push", "push", "pop", "pop", "peek"}})
    ->Apply(for_monitors);
BENCHMARK_CAPTURE(decide, priority_queue,
                  {"priority-queue", {"insert", "insert", "poll", "poll", "peek"}})
    ->Apply(for_monitors);
BENCHMARK_CAPTURE(decide, set, {.model = "set", .keys = 1000})->Apply(for_monitors);
BENCHMARK_CAPTURE(decide, plain_register, {"register", {"write", "read"}})->Apply(for_monitors);
BENCHMARK_CAPTURE(decide, counter, {"counter"})->Apply(for_monitors);
BENCHMARK_CAPTURE(decide, bounded_queue, {"queue:4", {"enq", "deq"}})->Apply(for_search);
BENCHMARK_CAPTURE(decide, cas_register, {"register"})->Apply(for_search);
BENCHMARK_CAPTURE(decide, map, {.model = "map", .keys = 100})->Apply(for_search);

}  // namespace
}  // namespace jostle

// What recording adds to a bare loop with the same fences.
#include "engines/threads/recorder.hpp"

#include <benchmark/benchmark.h>

#include <vector>

#include "engines/threads/clock.hpp"
#include "support/deadline.hpp"

namespace jostle {
namespace {

// The two take turns, so that a change in the machine's speed hits both.
void recorder_beside_bare_loop(benchmark::State& state) {
  const auto calls = static_cast<std::uint32_t>(state.range(0));
  std::vector<Record> records(calls);
  std::atomic<std::uint32_t> count{0};
  std::atomic<std::int64_t> subject{0};
  const auto call = [&] { return Value::number(subject.fetch_add(1)); };
  Seconds bare{0};
  Seconds recorded{0};
  while (state.KeepRunning()) {
    const Instant start = now();
    for (std::uint32_t i = 0; i < calls; ++i) {
      benchmark::DoNotOptimize(TscStamps::invocation());
      benchmark::DoNotOptimize(call());
      benchmark::DoNotOptimize(TscStamps::response());
    }
    const Instant middle = now();
    Recorder<TscStamps> recorder(records.data(), count);
    for (std::uint32_t i = 0; i < calls; ++i) recorder.record(i, call);
    benchmark::ClobberMemory();
    bare += middle - start;
    recorded += now() - middle;
  }
  const double total = static_cast<double>(state.iterations()) * calls;
  state.counters["bare_ns"] = 1e9 * bare.count() / total;
  state.counters["recorded_ns"] = 1e9 * recorded.count() / total;
  state.counters["ratio"] = recorded / bare;
}
BENCHMARK(recorder_beside_bare_loop)->Arg(1 << 12)->Arg(1 << 16)->Arg(1 << 22)->MinTime(2);

}  // namespace
}  // namespace jostle

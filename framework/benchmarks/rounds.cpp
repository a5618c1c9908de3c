// Short rounds on real threads, checked beside unchecked.
#include <benchmark/benchmark.h>

#include <jostle/jostle.hpp>

#include "engines/threads/threads_run.hpp"
#include "objects/atomic_register.hpp"
#include "objects/slot_queue.hpp"
#include "objects/spsc_queue.hpp"

namespace jostle {
namespace {

using objects::AtomicRegister;
using objects::SlotQueue;
using objects::SpscQueue;

double rounds_a_second(const Subject& subject, bool checks) {
  RunOptions options;
  options.time = Seconds(1);
  options.shape = RunShape::rounds;
  options.checks = checks;
  Result result;
  run_on_threads(subject, options, now(), after(options.time), result);
  const Effort& effort = result.engines["threads"];
  return static_cast<double>(effort.rounds) / effort.seconds;
}

void checked_beside_unchecked(benchmark::State& state, const detail::Description& scenario) {
  const Subject subject(scenario);
  double checked = 0;
  double unchecked = 0;
  while (state.KeepRunning()) {
    checked += rounds_a_second(subject, true);
    unchecked += rounds_a_second(subject, false);
  }
  state.counters["checked"] = {checked, benchmark::Counter::kAvgIterations};
  state.counters["unchecked"] = {unchecked, benchmark::Counter::kAvgIterations};
  state.counters["ratio"] = checked / unchecked;
}

const auto spsc = Queue<SpscQueue>("spsc")
                      .capacity(1, 2, 4, 16)
                      .enq(&SpscQueue::enq)
                      .deq(&SpscQueue::deq)
                      .single_producer()
                      .single_consumer();
const auto slots = Queue<SlotQueue>("slots")
                       .create([](const Round& round) { return SlotQueue(round.calls + 1); })
                       .enq(&SlotQueue::enq)
                       .deq(&SlotQueue::deq);
const auto word = Register<AtomicRegister>("word")
                      .write(&AtomicRegister::write)
                      .read(&AtomicRegister::read)
                      .cas(&AtomicRegister::cas);

BENCHMARK_CAPTURE(checked_beside_unchecked, spsc_queue, spsc.description())->Iterations(3);
BENCHMARK_CAPTURE(checked_beside_unchecked, slot_queue, slots.description())->Iterations(3);
BENCHMARK_CAPTURE(checked_beside_unchecked, atomic_register, word.description())->Iterations(3);

}  // namespace
}  // namespace jostle

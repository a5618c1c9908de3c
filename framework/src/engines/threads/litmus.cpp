#include "engines/threads/litmus.hpp"

#include <thread>

#include "engines/threads/barrier.hpp"
#include "result/kind.hpp"
#include "support/interrupt.hpp"
#include "support/random.hpp"

namespace jostle {
namespace {

using detail::LitmusState;

class LitmusThreads {
 public:
  LitmusThreads(const detail::Description& program, const ThreadSetup& setup, std::uint64_t seed,
                Instant deadline)
      : program_(program), setup_(setup), seed_(seed), deadline_(deadline), runs_(threads_) {}

  const LitmusRuns& run() {
    for (std::size_t thread = 1; thread < threads_; ++thread)
      std::thread([this, thread] { work(thread); }).detach();
    work(0);
    return runs_;
  }

 private:
  void work(std::size_t thread) {
    pin_to(setup_.cpus[thread % setup_.cpus.size()]);
    const bool shares_cpu = threads_ > setup_.cpus.size();
    std::atomic<std::uint64_t> awaited{0};
    SpinBarrier barrier(barrier_counts_, awaited, threads_, shares_cpu);
    Random random(seed_, thread);
    const auto& body = program_.operations[thread].call;
    // Without a CPU each, a barrier costs a switch, so the threads meet less often.
    const std::size_t stride = shares_cpu ? 32 : 2;
    do {
      barrier.arrive_and_wait();
      const std::uint32_t longest_pause = 1U << random.below(5);
      for (std::size_t i = 0; i < states_.size(); ++i) {
        if (i % stride == 0) barrier.arrive_and_wait();
        for (std::uint32_t spins = random.below(longest_pause); spins > 0; --spins) relax();
        body(&states_[i], {thread}, 0, 0);
      }
      barrier.arrive_and_wait();
    } while (thread != 0 || count_and_clear());
  }

  bool count_and_clear() {
    for (LitmusState& state : states_) {
      runs_.add(state);
      for (LitmusState::Log& log : std::span(state.logs).first(threads_)) {
        for (const LitmusState::Access& access :
             std::span(log.accesses).first(std::exchange(log.count, 0))) {
          if (access.name == LitmusState::output) continue;
          LitmusState::Cell& cell = state.cells.at(static_cast<std::size_t>(access.name - 'a'));
          // Relaxed: the barrier publishes it.
          cell.atomic.store(0, std::memory_order_relaxed);
          cell.plain = 0;
        }
      }
    }
    return now() < deadline_ && !interrupted();
  }

  const detail::Description& program_;
  const ThreadSetup& setup_;
  std::uint64_t seed_;
  Instant deadline_;
  std::size_t threads_ = program_.operations.size();
  LitmusRuns runs_;
  std::vector<LitmusState> states_ = std::vector<LitmusState>(512);
  alignas(padding) BarrierCounts barrier_counts_;
};

}  // namespace

Result litmus_on_threads(const detail::Description& program, const ThreadSetup& setup,
                         std::uint64_t seed, Instant deadline) {
  const Instant began = now();
  // The other threads stay at its barrier until the process ends.
  auto* threads = new LitmusThreads(program, setup, seed, deadline);
  Result result;
  Effort& effort = result.engines["threads"];
  const Kind key = sequentially_consistent;
  for (const auto& [hash, sort] : threads->run().sorts()) {
    LitmusOutcome& outcome = result.outcomes[sort.printed];
    outcome.sequentially_consistent |= sort.sequentially_consistent;
    outcome.count += sort.count;
    effort += {sort.count, 0, sort.count * sort.history->calls.size()};
    (sort.sequentially_consistent ? result.tallies[key].held : result.tallies[key].violated) +=
        sort.count;
    if (!sort.sequentially_consistent) {
      result.add({.kind = key,
                  .engine = "threads",
                  .count = sort.count,
                  .first_seconds = sort.first_seconds,
                  .witness = sort.witness,
                  .history = sort.history});
    }
  }
  result.calls = effort.calls;
  effort.seconds = Seconds(now() - began).count();
  return result;
}

}  // namespace jostle

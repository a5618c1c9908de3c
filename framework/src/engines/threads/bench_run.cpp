#include "engines/threads/bench_run.hpp"

#include "engines/common/child_tasks.hpp"
#include "engines/threads/speed.hpp"
#include "engines/threads/thread_setup.hpp"

namespace jostle {

void run_bench(const Subject& subject, RunOptions options, Instant deadline, Result& result) {
  const Topology topology = topology_for(options);
  const std::size_t cpus = topology.cpus().size();
  const std::size_t most = std::clamp(options.threads != 0 ? options.threads : 2 * cpus,
                                      subject.fewest_threads(), subject.most_threads());
  std::vector<std::size_t> counts;
  for (std::size_t threads = subject.fewest_threads(); threads < most;
       threads = threads < cpus ? std::min(2 * threads, cpus) : 2 * threads)
    counts.push_back(threads);
  counts.push_back(most);
  if (options.clock == Clock::none) options.clock = Clock::tsc;
  // Each point says whether it is oversubscribed, so the setup's remarks are not needed.
  Result measured;
  const ThreadSetup setup = set_up_threads(topology, {counts[0], most}, options, measured);
  run_in_child("threads", deadline, options.time / 20 + Seconds(0.05), measured, [&] {
    Result own;
    own.speed = measure_speed(subject, setup, counts, options.seed, deadline);
    return own;
  });
  result.is_bench = true;
  result.speed = std::move(measured.speed);
  if (!result.speed)
    result.warn(
        "the speed was not measured: under a steady load the subject crashed, hung, or needed a "
        "longer --time");
}

}  // namespace jostle

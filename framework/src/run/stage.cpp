#include "run/stage.hpp"

#include "support/text.hpp"

namespace jostle {

ThreadRange thread_range(const Subject& subject, const RunOptions& options, std::size_t usual_most,
                         Result& result) {
  if (options.threads == 0)
    return {2, std::clamp<std::size_t>(usual_most, 2, subject.most_threads())};
  const std::size_t threads =
      std::clamp(options.threads, subject.fewest_threads(), subject.most_threads());
  if (threads != options.threads) {
    result.warn(fmt::format("the scenario's roles need {}, not {}", counted(threads, "thread"),
                            options.threads));
  }
  return {threads, threads};
}

Topology topology_for(const RunOptions& options) {
  Topology topology;
  if (!options.cpus.empty()) topology.restrict_to(options.cpus);
  return topology;
}

Stage set_stage(const Topology& topology, ThreadRange threads, const RunOptions& options,
                Result& result) {
  Stage stage{topology, topology.order(options.placement), {}};
  stage.cpus.resize(std::min(stage.cpus.size(), threads.most));
  stage.calibration = calibrate(options.clock, topology, stage.cpus);
  const Clock clock = stage.calibration.clock;
  const bool oversubscribed = threads.most > stage.cpus.size();
  result.setup = {threads.fewest,
                  threads.most,
                  cpu_list(stage.cpus),
                  std::string(name_of(options.placement)),
                  oversubscribed,
                  std::string(name_of(clock)),
                  std::string(fences_of(clock)),
                  stage.calibration.skew};
  if (clock != options.clock) {
    result.warn(fmt::format("{}, so the kernel's monotonic clock is used",
                            stage.calibration.fallback_reason));
  }
  if (oversubscribed) {
    result.warn(fmt::format("{} share {}, so they yield instead of spinning",
                            counted(threads.most, "thread"), counted(stage.cpus.size(), "CPU")));
  }
  if (!topology.offers(options.placement)) {
    result.warn(
        fmt::format("the allowed CPUs have no {}, so the placement changes nothing",
                    options.placement == Placement::numa ? "second NUMA node" : "sibling threads"));
  }
  return stage;
}

}  // namespace jostle

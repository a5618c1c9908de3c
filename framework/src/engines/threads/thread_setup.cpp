#include "engines/threads/thread_setup.hpp"

#include "support/text.hpp"

namespace jostle {

ThreadSetup set_up_threads(const Topology& topology, ThreadRange threads, const RunOptions& options,
                           Result& result) {
  ThreadSetup setup{topology, topology.order(options.placement), {}};
  setup.cpus.resize(std::min(setup.cpus.size(), threads.most));
  setup.calibration = calibrate(options.clock, topology, setup.cpus);
  const Clock clock = setup.calibration.clock;
  const bool oversubscribed = threads.most > setup.cpus.size();
  result.threads.setup = {threads.fewest,
                          threads.most,
                          cpu_list(setup.cpus),
                          std::string(name_of(options.placement)),
                          oversubscribed,
                          std::string(name_of(clock)),
                          std::string(fences_of(clock)),
                          setup.calibration.skew};
  if (clock != options.clock) {
    result.warn(fmt::format("{}, so the kernel's monotonic clock is used",
                            setup.calibration.fallback_reason));
  }
  if (oversubscribed) {
    result.warn(fmt::format("{} share {}, so they yield instead of spinning",
                            counted(threads.most, "thread"), counted(setup.cpus.size(), "CPU")));
  }
  if (!topology.offers(options.placement)) {
    result.warn(
        fmt::format("the allowed CPUs have no {}, so the placement changes nothing",
                    options.placement == Placement::numa ? "second NUMA node" : "sibling threads"));
  }
  return setup;
}

}  // namespace jostle

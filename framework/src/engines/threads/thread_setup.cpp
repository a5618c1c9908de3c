#include "engines/threads/thread_setup.hpp"

#include <thread>

#include "support/cpu_quota.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

void verify_pins(const std::vector<unsigned>& cpus) {
  std::vector<unsigned>::const_iterator refused;
  std::thread([&] { refused = std::ranges::find_if_not(cpus, pin_to); }).join();
  if (refused != cpus.end())
    reject("the system does not keep a thread on CPU {}; leave that out with --cpus", *refused);
}

}  // namespace

ThreadSetup set_up_threads(const Topology& topology, ThreadRange threads, const RunOptions& options,
                           Result& result) {
  ThreadSetup setup{topology.order(options.placement), {}};
  setup.cpus.resize(std::min(setup.cpus.size(), threads.most));
  verify_pins(setup.cpus);
  setup.calibration = calibrate(options.clock, setup.cpus);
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
  setup.usable_cpus = setup.cpus.size();
  if (const std::optional<double> quota = cpu_quota();
      quota && *quota < static_cast<double>(setup.cpus.size())) {
    setup.usable_cpus = static_cast<std::size_t>(*quota);
    result.threads.setup->oversubscribed = true;
    result.warn(
        fmt::format("a control group gives the process the time of only {:.3g} CPUs, so its "
                    "threads on {} are stopped now and then",
                    *quota, counted(setup.cpus.size(), "CPU")));
  }
  if (topology.is_described())
    result.warn(
        "the placement follows the machine that HWLOC_XMLFILE or HWLOC_SYNTHETIC describes, on "
        "those of its CPUs that exist here");
  if (!topology.offers(options.placement)) {
    result.warn(
        fmt::format("the allowed CPUs have no {}, so the placement changes nothing",
                    options.placement == Placement::numa ? "second NUMA node" : "sibling threads"));
  }
  return setup;
}

}  // namespace jostle

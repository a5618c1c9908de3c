#include "engines/common/thread_range.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace jostle {

ThreadRange thread_range(const Subject& subject, const RunOptions& options, std::size_t usual_most,
                         Result& result) {
  if (subject.most_threads() == 1) return {1, 1};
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

}  // namespace jostle

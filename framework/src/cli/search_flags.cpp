#include "cli/search_flags.hpp"

#include "support/text.hpp"

namespace jostle {

void declare_search_flags(Command& command, RunOptions& options) {
  command.number("--seed", options.seed, 0, UINT64_MAX,
                 "By default a random one, which is printed");
  command.text("--replay", "TOKEN", options.replay, "Repeat the schedule of a finding");
  command.choice("--memory-model", options.memory_model, {"sc", "c++"},
                 "With sc, fibers do not look for data races and stale loads");
  command.choice("--strategy", options.strategy,
                 {"mixed", "random", "pct", "exhaustive", "uniform"}, "How fibers are scheduled");
  command.number("--preemptions", options.preemptions, 0, 1000,
                 "The bound of exhaustive search; by default 2");
  const auto set_delay = [&options](const std::string& given) {
    const bool is_zero = given.starts_with('0') && given.find_first_of("123456789") == given.npos;
    // The unit of a zero is checked all the same.
    const Seconds time = parse_duration(
        is_zero ? "1" + given.substr(std::min(given.size(), given.find_first_not_of("0."))) : given,
        "--max-delay");
    options.max_delay = is_zero ? Seconds(0) : time;
  };
  command.option("--max-delay", "TIME", set_delay,
                 "How long a thread that could run may be held up, in the subject's own time; by "
                 "default 0 for a test, and unlimited for a scenario");
  command.text("--cpus", "LIST", options.cpus, "Use only these, such as 0,2-5");
}

}  // namespace jostle

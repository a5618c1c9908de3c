#include "run/litmus_run.hpp"

#include "engines/common/budget.hpp"
#include "engines/common/child_tasks.hpp"
#include "engines/fibers/litmus.hpp"
#include "engines/threads/litmus.hpp"
#include "engines/threads/thread_setup.hpp"
#include "run/sampled_run.hpp"

namespace jostle {

void run_litmus(const Subject& subject, RunOptions options, Instant start, Result& result) {
  const Instant deadline = after(options.time, start);
  const std::size_t threads = subject.methods().size();
  if (threads > detail::LitmusState::most_threads)
    reject("a litmus program may have at most {} threads", detail::LitmusState::most_threads);
  if (options.threads != 0 && options.threads != threads)
    result.warn(
        fmt::format("the program has {}, whatever --threads says", counted(threads, "thread")));
  result.model = "litmus";
  if (options.engine != Engine::threads && subject.is_instrumented()) {
    const Instant until =
        part_way(deadline, options.engine == Engine::fibers ? budget::all_but_handing_in
                                                            : budget::litmus_on_fibers);
    run_in_child("fibers", until, options.patience, result, [&] {
      Result reached = litmus_on_fibers(subject, options.memory_model, until);
      if (!options.verify) reached.fibers.verification.reset();
      return reached;
    });
  }
  if (options.engine != Engine::fibers) {
    options.clock = Clock::none;
    const ThreadSetup setup =
        set_up_threads(topology_for(options), {threads, threads}, options, result);
    const auto run_until = [&](Instant until) {
      run_in_child("threads", until, options.patience, result, [&] {
        return litmus_on_threads(subject.scenario(), setup, options.seed,
                                 part_way(until, budget::all_but_handing_in));
      });
      ++options.seed;
    };
    run_until(deadline);
    extend_run(options, start, result,
               [&](Instant /*end*/) { run_until(after(budget::extension)); });
  }
}

}  // namespace jostle

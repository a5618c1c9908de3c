#include "run/litmus_run.hpp"

#include "fibers/faults.hpp"
#include "litmus/litmus.hpp"
#include "run/budget.hpp"
#include "run/errands.hpp"
#include "run/stage.hpp"

namespace jostle {

void run_litmus(const Subject& subject, RunOptions options, Instant deadline, Result& result) {
  const std::size_t threads = subject.verbs().size();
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
    run_errand("fibers", until, options.patience, result, [&] {
      catch_fiber_faults();
      return litmus_on_fibers(subject, options.memory_model == MemoryModelKind::cpp, until);
    });
  }
  if (options.engine != Engine::fibers) {
    options.clock = Clock::none;
    const Stage stage = set_stage(topology_for(options), {threads, threads}, options, result);
    run_errand("threads", deadline, options.patience, result, [&] {
      return litmus_on_threads(subject.scenario(), stage, options.seed,
                               part_way(deadline, budget::all_but_handing_in));
    });
  }
}

}  // namespace jostle

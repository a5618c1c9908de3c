#include "run/sampled_run.hpp"

#include <algorithm>
#include <utility>

#include "engines/common/budget.hpp"
#include "engines/fibers/fibers_run.hpp"
#include "engines/threads/program_run.hpp"
#include "engines/threads/threads_run.hpp"
#include "result/doubts.hpp"
#include "result/verdicts.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

class SampledRun {
 public:
  SampledRun(const Subject& subject, const RunOptions& options, Instant start, Result& result)
      : subject_(subject), options_(options), start_(start), result_(result) {
    if (options.engine != Engine::threads && subject.is_instrumented())
      fibers_.emplace(subject, options, start, result);
  }

  std::shared_ptr<const History> run() {
    if (fibers_ && has_real_threads() && options_.rounds == 0) {
      take_turns();
    } else {
      const Instant deadline = options_.rounds == 0 ? after(options_.time, start_) : Instant::max();
      // What real threads happen to find must not steer a run by rounds.
      if (fibers_) fibers_->run_until(deadline);
      if (has_real_threads() && (!fibers_ || goes_on())) run_real_threads(deadline);
    }
    extend_run(options_, start_, result_, [&](Instant end) {
      if (fibers_) fibers_->run_until(std::min(after(budget::extension), end));
      if (has_real_threads() && !interrupted() && tried_for_open_claims(result_))
        run_real_threads(after(budget::extension * budget::real_threads));
    });
    if (fibers_ && has_real_threads() && !interrupted()) doubt_what_only_fibers_show();
    return sample_;
  }

 private:
  bool has_real_threads() const { return options_.engine != Engine::fibers; }
  bool goes_on() const {
    return !interrupted() && !(options_.until_found && has_shown_enough(result_));
  }

  /// Real threads get the rest of their share at the end, and whatever the fibers have no use for.
  void take_turns() {
    const Seconds whole = options_.time;
    const Seconds on_threads = budget::first_on_real_threads(whole, options_.until_found);
    fibers_->run_until(after(budget::first_on_fibers(whole, options_.until_found), start_));
    if (!goes_on()) return;
    run_real_threads(after(on_threads));
    if (!goes_on()) return;
    fibers_->run_until(after(on_threads + whole * (1 - budget::real_threads), start_));
    const Instant deadline = after(whole, start_);
    if (goes_on() && deadline - now() >= whole * budget::least_worth_starting)
      run_real_threads(deadline);
  }

  /// Precompiled code uses the plain copy's variables, and the instrumented copy has its own. A
  /// program that shares one with such code fails in every run on fibers.
  void doubt_what_only_fibers_show() {
    const auto is_precompiled = [](const UnseenCode& code) {
      return code.kind == unseen::precompiled && !code.method.empty();
    };
    const auto is_doubtful = [](const Finding& finding) {
      return finding.kind.is_trouble() || finding.kind == weak_memory_safe;
    };
    if (!subject_.scenario().is_program() ||
        std::ranges::none_of(result_.fibers.unseen, is_precompiled) ||
        std::ranges::none_of(result_.findings, is_doubtful) ||
        result_.tallies[deadlock_free].held > passes_on_threads_)
      return;
    if (turns_on_threads_ == 0) run_real_threads(after(budget::extension));
    if (passes_on_threads_ == 0 || passes_on_threads_ < result_.engines["threads"].rounds) return;
    for (const Finding& finding : std::vector(result_.findings)) {
      if (is_doubtful(finding))
        withdraw(
            finding.kind, result_,
            "showed in every run on fibers, beside precompiled code, and in none on real threads");
    }
  }

  void run_real_threads(Instant deadline) {
    RunOptions options = options_;
    // Each turn has plans of its own.
    options.first_round += turns_on_threads_++ << 32;
    if (subject_.scenario().is_program()) {
      const std::uint64_t before = result_.tallies[deadlock_free].held;
      run_program_on_threads(subject_, options, start_, deadline, result_);
      passes_on_threads_ += result_.tallies[deadlock_free].held - before;
      return;
    }
    std::shared_ptr<const History> sample =
        run_on_threads(subject_, options, start_, deadline, result_);
    if (!sample_) sample_ = std::move(sample);
  }

  const Subject& subject_;
  const RunOptions& options_;
  Instant start_;
  Result& result_;
  std::optional<FibersEngine> fibers_;
  std::uint64_t turns_on_threads_ = 0;
  std::uint64_t passes_on_threads_ = 0;
  std::shared_ptr<const History> sample_;
};

}  // namespace

std::shared_ptr<const History> run_sampled(const Subject& subject, const RunOptions& options,
                                           Instant start, Result& result) {
  return SampledRun(subject, options, start, result).run();
}

void extend_run(const RunOptions& options, Instant start, const Result& result,
                const std::function<void(Instant)>& run_more) {
  const Instant end = after(options.longest_time, start);
  // On a busy machine, one turn may add nothing by chance.
  constexpr int most_idle_turns = 3;
  int idle_turns = 0;
  for (std::optional<std::uint64_t> before; now() < end && !interrupted(); run_more(end)) {
    const std::optional<std::uint64_t> tried = tried_for_open_claims(result);
    idle_turns = tried == std::exchange(before, tried) ? idle_turns + 1 : 0;
    if (!tried || idle_turns == (tried == 0 ? 1 : most_idle_turns)) return;
  }
}

}  // namespace jostle

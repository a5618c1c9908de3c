#include "engines/fibers/verify_run.hpp"

#include "engines/common/budget.hpp"
#include "engines/common/child_tasks.hpp"
#include "engines/common/thread_range.hpp"
#include "engines/fibers/refiner.hpp"
#include "engines/fibers/verify/verify_worker.hpp"
#include "result/verdicts.hpp"

namespace jostle {
namespace {

struct Bounds {
  std::size_t threads;
  std::size_t calls;
};

/// The smallest first. Each comes after all that it contains.
std::vector<Bounds> bounds_to_try(const Subject& subject, const RunOptions& options,
                                  Result& result) {
  // No search of more calls a thread has ever finished.
  constexpr std::size_t far = 12;
  constexpr std::size_t beyond_numbering = 4000;
  const ThreadRange range = thread_range(subject, options, options.calls == 0 ? 4 : 2, result);
  std::size_t most_calls = options.calls != 0 ? options.calls : far;
  if (subject.has_one_call_each()) most_calls = 1;
  std::vector<Bounds> all;
  for (std::size_t threads = std::min<std::size_t>(2, range.most); threads <= range.most;
       ++threads) {
    for (std::size_t calls = 1; calls <= std::min(most_calls, beyond_numbering); ++calls)
      all.push_back({threads, calls});
    if (threads > ExecutionGraph::most_threads) break;
  }
  std::ranges::stable_sort(all, {}, [](Bounds bounds) { return bounds.threads * bounds.calls; });
  return all;
}

class Verifier {
 public:
  Verifier(const Subject& subject, const RunOptions& options, Instant start, Result& result)
      : subject_(subject),
        options_(options),
        start_(start),
        result_(result),
        refiner_(subject, options, result) {}

  void run() {
    Verification& all = result_.fibers.verification.emplace();
    all.is_sequential = options_.memory_model == MemoryModelKind::sc;
    for (const Bounds bounds : bounds_to_try(subject_, options_, result_)) {
      Verification part;
      if (!options_.until_found || !has_shown_enough(result_)) cover(bounds, part);
      all.gap = gap_of(part);
      if (!part.complete || !all.gap.empty()) {
        // Without bounds that were asked for, it has got as far as it could.
        all.complete &= options_.calls == 0 && all.gap.empty();
        all.further_executions = part.executions;
        break;
      }
      all += part;
      all.complete = true;
      if (has_bounds()) all.threads = bounds.threads, all.calls = bounds.calls;
    }
    Effort& effort = result_.engines["fibers"];
    effort += {all.executions + all.further_executions, 0, result_.calls};
    effort.seconds = Seconds(now() - start_).count();
  }

 private:
  /// A subject that has one plan is covered whole.
  bool has_bounds() const { return subject_.most_threads() > 1; }

  std::string gap_of(const Verification& part) const {
    if (!result_.fibers.untestable.empty())
      return "it cannot be tested " + result_.fibers.untestable;
    for (const UnseenCode& code : result_.fibers.unseen) {
      if (!code.method.empty()) return code.text();
    }
    if (!result_.fibers.data_races.empty())
      return "the accesses of a data race were not tried in both orders";
    return part.gap.empty() ? "" : "the subject " + part.gap;
  }

  /// What the processes of one search have found.
  struct Coverage {
    Verification part;
    std::vector<Result> results;

    bool has_findings() const {
      return std::ranges::any_of(results,
                                 [](const Result& each) { return !each.findings.empty(); });
    }
  };

  Coverage search_once(const VerifyWorker::Search& search, const std::string& title) {
    ChildTasks tasks;
    for (std::size_t i = 0; i < refiner_.cpus(); ++i) {
      tasks.start([&](MessageBuffer& messages) {
        refiner_.confine_child();
        if (Result nothing; i > 0 && !search.work.join(search.deadline))
          nothing.fibers.verification.emplace(), hand_in(nothing, messages);
        VerifyWorker worker(subject_, options_, result_, start_, search);
        hand_in(worker.run(i == 0 ? title : "").result, messages);
      });
    }
    Coverage coverage;
    for (const ChildTasks::Task& task :
         tasks.finish(search.deadline, options_.patience + budget::for_handing_in)) {
      std::optional<Result> output = task.messages.result();
      if (!output || !output->fibers.verification) {
        coverage.part.gap = fmt::format("ended a search with {}", task.child.fate());
        continue;
      }
      coverage.part += *std::exchange(output->fibers.verification, std::nullopt);
      coverage.results.push_back(std::move(*output));
    }
    coverage.part.complete = search.work.is_done() && !search.hypotheses.needs_restart();
    return coverage;
  }

  /// Until one has refuted no hypothesis that it relied on.
  Coverage search(SmallPlans& plans, Hypotheses& hypotheses, std::size_t bound, Instant deadline,
                  const std::string& title) {
    for (;;) {
      hypotheses.restart();
      SharedWork work(plans.numbers().value_or(0));
      Coverage coverage = search_once({plans, hypotheses, work, bound, deadline}, title);
      if (!hypotheses.needs_restart() || now() >= deadline || interrupted()) return coverage;
    }
  }

  /// Doubles the bound on loops and early timeouts for as long as that is needed and cheap.
  Coverage search_deeply(SmallPlans& plans, const std::string& title) {
    constexpr std::size_t most_bound = 64;
    constexpr std::uint64_t few_rounds = 10'000;
    const Instant deadline = after(options_.time * budget::all_but_handing_in, start_);
    Hypotheses hypotheses(Hypotheses::Restarts::yes);
    Coverage coverage = search(plans, hypotheses, ReducedSearch::least_bound, deadline, title);
    for (std::size_t bound = 2 * ReducedSearch::least_bound; bound <= most_bound; bound *= 2) {
      const Verification& part = coverage.part;
      if (!part.complete || !part.gap.empty() || part.loop_tries + part.early_timeouts == 0 ||
          part.executions + part.blocked > few_rounds || coverage.has_findings())
        break;
      // Larger plans may still be to come.
      Coverage deeper = search(plans, hypotheses, bound, part_way(deadline, 0.25), title);
      if (!deeper.part.complete && !deeper.has_findings()) break;
      coverage = std::move(deeper);
    }
    return coverage;
  }

  void cover(Bounds bounds, Verification& part) {
    SmallPlans plans(subject_, bounds.threads, bounds.calls);
    if (subject_.scenario().prefill != 0) return void(part.gap = "needs a prefill");
    if (bounds.threads > ExecutionGraph::most_threads || !plans.numbers()) return;
    Coverage coverage = search_deeply(
        plans, has_bounds() ? fmt::format("Verifying {} × {}", bounds.threads, bounds.calls)
                            : "Verifying");
    part = coverage.part;
    if (part.complete && part.gap.empty() && part.executions == 0 && part.blocked > 0)
      part.gap = "has no execution that keeps its assumptions and the bound on loops";
    std::vector<Kind> found;
    for (const Result& search : coverage.results) {
      for (const Finding& finding : search.findings) found.push_back(finding.kind);
    }
    refiner_.refine(std::move(coverage.results), after(budget::for_shrinking(options_.time)));
    if (std::ranges::any_of(found, [&](Kind kind) { return !refiner_.has_confirmed(kind); }))
      part.gap = "showed a fault that its replay did not";
  }

  const Subject& subject_;
  const RunOptions& options_;
  Instant start_;
  Result& result_;
  Refiner refiner_;
};

}  // namespace

void verify_on_fibers(const Subject& subject, const RunOptions& options, Instant start,
                      Result& result) {
  Verifier(subject, options, start, result).run();
}

}  // namespace jostle

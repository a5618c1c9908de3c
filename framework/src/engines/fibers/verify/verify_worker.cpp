#include "engines/fibers/verify/verify_worker.hpp"

#include "engines/fibers/search/seen_code.hpp"
#include "result/verdicts.hpp"

namespace jostle {

VerifyWorker::VerifyWorker(const Subject& subject, const RunOptions& options, const Result& known,
                           Instant start, const Search& search)
    : subject_(subject),
      plans_(search.plans),
      work_(search.work),
      known_(known),
      ends_when_found_(options.until_found),
      deadline_(search.deadline),
      runtime_(subject, {{after(options.patience, deadline_), options.patience}, options.orders}),
      search_(runtime_, options.memory_model, search.hypotheses, search.bound),
      collector_(subject, runtime_, search_, known, start, output_) {}

SearchResult VerifyWorker::run(const std::string& title) {
  title_ = title;
  while (!work_.is_stopped()) {
    std::optional<SharedWork::Task> task;
    if (tasks_.empty()) {
      task = work_.take(deadline_);
    } else {
      task = std::move(tasks_.back());
      tasks_.pop_back();
    }
    if (!task) break;
    walk(*task);
  }
  status_.clear();
  verification_.gap = runtime_.graph_builder().gap();

  if (runtime_.needs_new_process()) verification_.gap = "leaks too much memory";
  search_.describe(verification_);
  output_.result.fibers.verification = verification_;
  report_seen_code(subject_, runtime_, output_.result);
  return std::move(output_);
}

void VerifyWorker::walk(const SharedWork::Task& task) {
  if (task.plan % 1024 == 0) look_up();
  if (!plans_.make(task.plan, search_.hypotheses(), plan_)) return;
  verification_.plans += task.path.empty() ? 1U : 0U;
  collector_.begin_plan();
  ChoiceTree& tree = search_.tree();
  tree.start(task.path);
  for (bool more = true; more && !work_.is_stopped();) {
    if (search_.play(plan_)) {
      ++verification_.executions;
      output_.result.calls += runtime_.calls().all().size();
      collector_.judge(plan_);
    } else if (search_.was_cut_short()) {
      work_.stop();
    } else {
      ++verification_.blocked;
      collector_.judge_blocked(plan_);
    }
    more = tree.advance();
    share(task.plan);
    if (output_.should_end(runtime_) || tree.has_diverged() ||
        search_.hypotheses().needs_restart() || has_found_enough())
      work_.stop();
    if ((verification_.executions + verification_.blocked) % 16 == 0) look_up();
  }
}

bool VerifyWorker::has_found_enough() {
  const std::size_t findings = output_.result.findings.size();
  if (!ends_when_found_ || std::exchange(findings_, findings) == findings) return false;
  Result all = known_;
  all.merge(output_.result);
  return has_shown_enough(std::move(all));
}

void VerifyWorker::share(std::uint64_t plan) {
  const bool is_wanted = work_.is_wanted();
  if (is_wanted && tasks_.empty()) search_.tree().split();
  for (ChoiceTree::Path& path : search_.tree().take_paths()) {
    SharedWork::Task task{plan, std::move(path)};
    if (task.path.back() != ChoiceTree::wait || work_.claim(task))
      tasks_.push_back(std::move(task));
  }
  if (!is_wanted || tasks_.empty()) return;
  // The shortest path has the most below it.
  const auto largest =
      std::ranges::min_element(tasks_, {}, [](const auto& task) { return task.path.size(); });
  if (work_.offer(*largest)) tasks_.erase(largest);
}

void VerifyWorker::look_up() {
  const Instant at = now();
  if (at >= deadline_) work_.stop();
  if (at - shown_at_ < Seconds(0.25)) return;
  shown_at_ = at;
  const std::uint64_t executions = work_.count_executions(
      verification_.executions - std::exchange(reported_, verification_.executions));
  if (title_.empty() || !status_.is_visible()) return;
  const double done = plans_.numbers() == 1
                          ? search_.tree().progress()
                          : static_cast<double>(work_.plans_begun()) /
                                static_cast<double>(plans_.numbers().value_or(1) + 1);
  const double left = Seconds(at - began_).count() * (1 - done) / std::max(done, 1e-6);
  status_.show(fmt::format("{}: {} so far, and perhaps {:.0f} s to go", title_,
                           counted(executions, "execution"), left));
}

}  // namespace jostle

#include "executable/test_run.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include "engines/fibers/processes/forked_search.hpp"
#include "engines/fibers/processes/forked_shrinker.hpp"
#include "engines/fibers/runtime/assembly_traps.hpp"
#include "engines/fibers/search/replay.hpp"
#include "engines/threads/real_run.hpp"
#include "executable/process_calls.hpp"
#include "executable/subject_modules.hpp"
#include "executable/test_setting.hpp"
#include "result/doubts.hpp"
#include "support/files.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

detail::Description description_of(const TestRequest& request, const std::function<void()>& go_on) {
  detail::Description test;
  test.name = request.name;
  test.kind = "test";
  test.planning = detail::Planning::program;
  test.create = [](const Round&) { return detail::Owned(nullptr, nullptr); };
  test.operations.emplace_back().name = unseen::whole_test;
  test.operations.back().call = [&go_on](void*, Thread, std::uint32_t, std::uint32_t) {
    return go_on(), Value::done();
  };
  return test;
}

class TestRun {
 public:
  TestRun(const TestRequest& request, const std::function<void()>& go_on)
      : request_(request), go_on_(go_on), description_(description_of(request, go_on)) {
    for (const Module& module : modules_) redirect_imports(module, runtime_.runner().simulator);
    redirect_foreign_deletes();
    setting_.suppressions.add(default_suppressions());
    catch_exit(setting_.output);
  }

  Result run() {
    if (!options_.replay.empty()) {
      replay();
    } else if (options_.engine == Engine::threads) {
      run_on_real_threads();
    } else if (is_subject_code(dlsym(RTLD_DEFAULT, "malloc"))) {
      result_.engines.try_emplace("fibers");
      result_.fibers.untestable =
          "on fibers: the subject has a malloc of its own, which the engine would use too";
      fall_back();
    } else {
      search();
    }
    for (auto& [name, effort] : result_.engines) effort.seconds = 0;
    if (!result_.engines.empty())
      result_.engines.rbegin()->second.seconds = Seconds(now() - start_).count();
    return std::move(result_);
  }

 private:
  Seconds limit() const {
    return slowest_ ? std::min(options_.patience, budget::longest_after(*slowest_))
                    : options_.patience;
  }

  /// A run is not cut short by the end of the time, so none is started that is not likely to fit.
  bool goes_on(std::uint64_t runs) const {
    if (interrupted() || (options_.until_found && !result_.findings.empty())) return false;
    if (options_.rounds != 0) return runs < options_.rounds;
    const Seconds spent = now() - start_ - setting_.files.waited() - shrinking_;
    return spent + spent / static_cast<double>(runs) / 2 < options_.time;
  }

  void search() {
    ForkedSearch search(rounds_, faults_, options_, Random(options_.seed), start_, result_);
    for (std::uint64_t runs = 0; runs == 0 || goes_on(runs); ++runs) {
      RoundReport report = search.play(limit());
      if (runs == 0 && report.facts.end == End::cut_short && report.schedule.mode.follows_cpp() &&
          !interrupted()) {
        result_.warn(
            fmt::format("a run that looks for races did not end within {}; --patience allows more",
                        duration_text(options_.patience)));
        search.leave_out_cpp_model();
        report = search.play(limit());
      }
      if (!result_.fibers.untestable.empty()) return fall_back();
      if (!note_end(report)) return;
      shrink_new_findings(report.time);
      if (!report.facts.has_started_threads && runs == 0) return end_without_threads();
      if (setting_.files.runs_alone() && request_.is_copy) break;
      if (runs == 0 && !setting_.files.runs_alone()) print_out(TestRequest::may_be_copied);
    }
    if (result_.tallies[deadlock_free].held == 0 && !request_.is_copy && !interrupted())
      check_that_it_can_pass(search);
  }

  /// False if no run is likely to end.
  bool note_end(const RoundReport& report) {
    if (report.facts.end == End::finished)
      slowest_ = std::max(slowest_.value_or(report.time), report.time);
    if (report.facts.end != End::cut_short || interrupted()) return true;
    ++result_.tallies[deadlock_free].undecided;
    result_.warn(
        slowest_ ? "a run did not end, although others did: it may hang while a thread stays busy"
                 : fmt::format("no run ended within {}", duration_text(options_.patience)));
    return slowest_.has_value();
  }

  void shrink_new_findings(Seconds time_of_a_run) {
    const Instant began = now();
    for (; shrunk_ < result_.findings.size(); ++shrunk_) {
      Finding& finding = result_.findings[shrunk_];
      shrink_forked(from_token(finding.replay, subject_), rounds_, faults_,
                    budget::runs_for_shrinking,
                    options_.rounds != 0 ? Instant::max()
                                         : after(budget::for_shrinking_runs_of(time_of_a_run)),
                    [&](const Schedule& better) { finding.replay = to_token(better, subject_); });
    }
    shrinking_ += now() - began;
  }

  /// No schedule is to blame for its failure, but the simulation may be.
  void end_without_threads() {
    result_.fibers.starts_no_thread = true;
    if (has_doubtful_finding() && options_.engine == Engine::all) doubt_if_it_passes_really();
  }

  /// A test that fails in every run, even where no thread is preempted, may need something that
  /// fibers lack.
  void check_that_it_can_pass(ForkedSearch& search) {
    if (!has_doubtful_finding() || options_.engine != Engine::all) return;
    const RoundReport report = search.play_plainly(limit());
    if (report.facts.end != End::finished) doubt_if_it_passes_really();
    shrink_new_findings(report.time);
  }

  /// A deadlock of what the engine has seen whole, a race and a misuse speak for
  /// themselves.
  bool is_doubtful(const Finding& finding) const {
    const bool may_be_woken = !result_.fibers.unseen.empty() || result_.fibers.starts_no_thread;
    return finding.kind == Trouble::crash || finding.kind == Trouble::exception ||
           (finding.kind == Trouble::hang && may_be_woken);
  }
  bool has_doubtful_finding() const {
    return std::ranges::any_of(result_.findings,
                               [&](const Finding& finding) { return is_doubtful(finding); });
  }

  void doubt_if_it_passes_really() {
    const RealOutcome real = run_really();
    if (!real.has_ended || real.finding) return;
    for (const Finding& finding : std::vector(result_.findings)) {
      if (is_doubtful(finding))
        withdraw(finding.kind, result_, "showed in every run on fibers, and not on real threads");
    }
    shrunk_ = result_.findings.size();
    result_.fibers.starts_no_thread = false;
    count(real);
  }

  void fall_back() {
    shrink_new_findings(slowest_.value_or(options_.time));
    if (options_.engine == Engine::all && !request_.is_copy) run_on_real_threads();
  }

  struct RealOutcome {
    bool has_ended = false;
    std::optional<Finding> finding = {};
  };

  RealOutcome run_really() {
    for (;;) {
      setting_.begin_round();
      const RealRun run([&] { setting_.enter(), remove_traps(), go_on_(); },
                        after(options_.patience), RealRun::FirstThread::is_the_subjects,
                        setting_.orphans);
      result_.threads.outside = run.contact();
      if (setting_.end_round(run.child().pid(), run.end() == RealRun::End::ended) ||
          !run.contact().empty())
        return judge(run);
    }
  }

  RealOutcome judge(const RealRun& run) {
    if (run.end() == RealRun::End::cut_short || setting_.output.lacks_test()) return {};
    const Child& child = run.child();
    Finding finding{{}, "threads", 1, 0, Seconds(now() - start_).count()};
    if (run.end() == RealRun::End::deadlocked) {
      run.describe_hang(finding);
    } else if (const auto failure = child.exit_status()
                                        ? setting_.output.failure(*child.exit_status())
                                        : child.fate()) {
      run.describe_crash(finding, *failure);
    } else {
      return {true};
    }
    setting_.add_output(finding);
    return {true, std::move(finding)};
  }

  void run_on_real_threads() {
    for (std::uint64_t runs = 0; runs == 0 || (goes_on(runs) && result_.threads.outside.empty());
         ++runs)
      count(run_really());
  }

  void count(const RealOutcome& real) {
    Effort& effort = result_.engines["threads"];
    if (!real.has_ended && !interrupted())
      result_.warn("a run on real threads did not finish the test");
    if (!real.has_ended) return;
    effort += {1, 0, 1};
    ++result_.calls;
    real.finding ? result_.add(*real.finding) : void(++result_.tallies[deadlock_free].held);
  }

  void replay() {
    const Schedule schedule = from_token(options_.replay, subject_);
    setting_.files.run_alone();
    std::optional<Finding> finding = faults_.explain(schedule, 4 * options_.patience);
    if (request_.is_under_a_debugger) {
      print_out(finding ? finding->witness.reason + "\n" : "The replay diverged.\n");
      faults_.run_for_a_debugger(schedule, 4 * options_.patience);
      std::_Exit(finding ? 1 : 3);
    }
    note_replay(schedule.kind, std::move(finding), result_);
  }

  const TestRequest& request_;
  const RunOptions& options_ = request_.options;
  const std::function<void()>& go_on_;
  Instant start_ = now();
  detail::Description description_;
  Subject subject_{description_, &description_};
  /// The runtime must find their thread-locals.
  std::vector<Module> modules_ = add_new_modules();
  /// A test has no calls to finish, and its runs have a limit of their own.
  Runtime runtime_{subject_,
                   {.limits = {Instant::max(), Seconds::max(), max_delay_of(options_)},
                    .catches_faults = false}};
  TestSetting setting_{request_};
  ForkedRounds rounds_{subject_, runtime_, setting_};
  ForkedFaults faults_{rounds_};
  Result result_;
  std::optional<Seconds> slowest_;
  Seconds shrinking_{0};
  /// How many of the findings have been.
  std::size_t shrunk_ = 0;
};

}  // namespace

Result run_test(const TestRequest& request, const std::function<void()>& go_on) {
  Heap::instance().stop_serving_statics();
  set_project_folder(request.project_folder);
  return std::make_unique<TestRun>(request, go_on)->run();
}

}  // namespace jostle

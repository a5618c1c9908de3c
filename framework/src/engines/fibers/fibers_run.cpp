#include "engines/fibers/fibers_run.hpp"

#include <fstream>

#include "engines/common/budget.hpp"
#include "engines/common/child_tasks.hpp"
#include "engines/common/thread_range.hpp"
#include "engines/fibers/runtime/faults.hpp"
#include "engines/fibers/search/explorer.hpp"
#include "engines/fibers/search/progress_search.hpp"
#include "engines/fibers/search/replay.hpp"
#include "engines/fibers/search/seen_code.hpp"
#include "engines/fibers/search/shrinker.hpp"
#include "engines/fibers/site_map.hpp"
#include "result/kind.hpp"
#include "result/verdicts.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

void post_replay(const Schedule& schedule, const Subject& subject, Runtime& runtime,
                 MessageBuffer& messages) {
  Result result;
  if (std::optional<Finding> finding = replay(schedule, subject, runtime))
    result.add(std::move(*finding));
  messages.post(result);
}

std::optional<Finding> replayed_finding(const MessageBuffer& messages) {
  std::optional<Result> result = messages.result();
  return result && !result->findings.empty() ? std::optional(std::move(result->findings[0]))
                                             : std::nullopt;
}

std::vector<Kind> doubtful_kinds(const MessageBuffer& messages) {
  std::vector<Kind> kinds;
  for (const std::string& key : messages.all("doubtful"))
    kinds.push_back(kind_with_key(key).value());
  return kinds;
}

bool is_under_a_debugger() {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("TracerPid:")) return trim(line.substr(line.find(':') + 1)) != "0";
  }
  return false;
}

}  // namespace

/// Searches in slices, each in fresh processes. What a slice finds is then shrunk, and replayed in
/// another fresh process, as `--replay` will do.
class FibersEngine::Searches {
 public:
  Searches(const Subject& subject, const RunOptions& options, Instant start, Result& result)
      : subject_(subject),
        options_(options),
        start_(start),
        result_(result),
        topology_(topology_for(options)) {
    const ThreadRange threads = thread_range(subject, options, 3, result);
    search_ = {threads.fewest, threads.most, options.calls, options.strategy, options.preemptions};
    for (const std::string& word : options.learned) {
      if (!word.empty() && is_digit(word[0]))
        result.fibers.learned.prefixes = std::strtoull(word.c_str(), nullptr, 10);
      else
        result.fibers.learned.add(word);
    }
  }

  void run(Instant deadline) {
    if (is_over_) return;
    deadline_ = deadline;
    const Instant began = now();
    result_.engines.try_emplace("fibers");
    if (is_weak()) result_.engines.try_emplace("c++ model");
    if (options_.rounds == 0) {
      run_by_time(deadline_ - began);
    } else {
      run_by_rounds();
    }
    if (std::vector<Site> lines = sites_.lines(); !lines.empty())
      (result_.fibers.reach ? *result_.fibers.reach : result_.fibers.reach.emplace()).add(lines);
    result_.engines["fibers"].seconds += Seconds(now() - began).count();
  }

 private:
  /// What one child process is to do: search until then, or else run so many rounds of each sort.
  struct Quota {
    Instant until = Instant::max();
    std::uint64_t rounds = 0;
    std::uint64_t weak_rounds = 0;
  };
  using SearchResults = std::vector<std::pair<Result, std::vector<Kind>>>;

  bool is_weak() const { return options_.memory_model == MemoryModelKind::cpp; }

  void run_by_time(Seconds whole) {
    const std::size_t children =
        std::min<std::size_t>(topology_.cpus().size(), budget::most_searches);
    for (Seconds& slice = slice_; !interrupted() && !is_over_;
         slice = budget::next_slice(slice, options_.time)) {
      const Instant until =
          std::min(after(slice), after(-budget::for_last_shrinking(whole), deadline_));
      if (slices_ > 0 && until - now() < budget::shortest_slice(slice, whole)) break;
      SearchResults searches = search(std::vector<Quota>(children, {until}));
      refine(std::move(searches), std::min(after(budget::for_shrinking(whole)),
                                           part_way(deadline_, budget::shrinking_of_rest)));
    }
  }

  void run_by_rounds() {
    const auto left_for = [&](const char* engine) {
      const auto found = result_.engines.find(engine);
      return found == result_.engines.end()
                 ? 0
                 : options_.rounds - std::min(options_.rounds, found->second.rounds);
    };
    // A search that crashes at once, or is lost, counts as one of the smallest size.
    std::uint64_t slices_left = 8 + options_.rounds / budget::least_rounds_of_search;
    for (std::uint64_t slice = budget::rounds_of_first_slice;
         !interrupted() && !is_over_ && slices_left-- > 0;
         slice = std::min(2 * slice, budget::most_rounds_of_slice)) {
      const std::uint64_t rounds = std::min(slice, left_for("fibers"));
      const std::uint64_t weak_rounds = std::min(slice, left_for("c++ model"));
      if (rounds + weak_rounds == 0) break;
      std::vector<Quota> quotas(
          std::clamp<std::uint64_t>(std::max(rounds, weak_rounds) / budget::least_rounds_of_search,
                                    1, budget::most_searches));
      for (std::size_t i = 0; i < quotas.size(); ++i)
        quotas[i] = {Instant::max(), (rounds + i) / quotas.size(),
                     (weak_rounds + i) / quotas.size()};
      refine(search(quotas), Instant::max());
    }
  }

  void confine() const {
    if (!options_.cpus.empty()) topology_.confine();
    if (slices_ > 0) silence_this_process();
    catch_fiber_faults();
  }

  void search_in_child(Random random, const SearchOptions& search, const Quota& quota,
                       MessageBuffer& messages) const {
    confine();
    Runtime runtime(subject_, {std::max(deadline_, after(Seconds(0.02))), options_.patience});
    SearchResult output;
    RoundTester tester(subject_, runtime, result_, start_, output);
    Explorer explorer(subject_, runtime, search, result_, Random(random.next()), tester, output);
    const bool is_timed = options_.rounds == 0;
    const budget::Shares shares =
        budget::shares_of_slice(is_weak(), subject_.has_progress_trials(), lacks_trials(result_));
    const Seconds slice = is_timed ? Seconds(quota.until - now()) : Seconds(0);
    // A phase that runs over takes its time from the end of the run, not from the next phase.
    const auto allow = [&](double share, const std::uint64_t& count, std::uint64_t more) {
      return is_timed ? Allowance(std::min(after(slice * share), deadline_))
                      : Allowance(Instant::max(), count, more);
    };
    std::uint64_t trials = 0;
    if (is_timed || quota.rounds > 0) {
      explorer.explore(false, allow(shares.ordinary, tester.rounds(), quota.rounds));
      if (subject_.has_progress_trials())
        search_progress(subject_, runtime, search, result_, random, start_,
                        allow(shares.progress, trials, quota.rounds / budget::rounds_for_a_trial),
                        trials, tester, output);
    }
    // It goes last, so that a crash under it takes no time from the ordinary verdicts.
    if (is_timed ? is_weak() : quota.weak_rounds > 0)
      explorer.explore(true, allow(shares.weak_memory, tester.rounds(), quota.weak_rounds));
    tester.finish(after(Seconds(is_timed ? 0.01 : 10)));
    report_seen_code(subject_, runtime, output.result);
    for (const Kind kind : output.doubtful) messages.post("doubtful", key_of(kind));
    const std::vector<std::uint8_t>& seen = runtime.simulator().sites().seen();
    messages.post("sites", {reinterpret_cast<const char*>(seen.data()), seen.size()});
    for (const MethodSteps& method : runtime.method_steps())
      messages.post("entry", std::to_string(reinterpret_cast<std::uintptr_t>(method.entry)));
    messages.post(output.result);
    // The subject's destructors must not run on what a round has left behind.
    std::_Exit(0);
  }

  /// The searches of one slice. Their findings stay out of the result until they are refined.
  SearchResults search(const std::vector<Quota>& quotas) {
    ChildTasks tasks;
    for (std::size_t i = 0; i < quotas.size(); ++i) {
      tasks.start([&](MessageBuffer& messages) {
        SearchOptions search = search_;
        search.index = i;
        search.searches = quotas.size();
        search_in_child(Random(options_.seed, (slices_ * budget::most_searches + i) | 1ULL << 62),
                        search, quotas[i], messages);
      });
    }
    ++slices_;
    SearchResults searches;
    for (const ChildTasks::Task& task :
         tasks.finish(std::max(now(), deadline_), budget::for_handing_in)) {
      if (std::optional<Result> output = task.messages.result()) {
        if (const std::optional<std::string> seen = task.messages.last("sites"))
          sites_.add({reinterpret_cast<const std::uint8_t*>(seen->data()), seen->size()});
        for (const std::string& entry : task.messages.all("entry"))
          sites_.add_entry(std::stoull(entry));
        is_over_ |= !output->fibers.untestable.empty();
        for (Finding& finding : output->findings)
          finding.first_round =
              result_.engines["fibers"].rounds + finding.first_round * quotas.size();
        searches.emplace_back(std::move(*output), doubtful_kinds(task.messages));
      } else if (!interrupted()) {
        note_lost_search(task);
      }
    }
    // The next slice goes on from the first prefix that some search did not get to.
    std::uint64_t prefixes = UINT64_MAX;
    for (const auto& search : searches)
      prefixes = std::min(prefixes, search.first.fibers.learned.prefixes);
    for (auto& search : searches) search.first.fibers.learned.prefixes = prefixes;
    return searches;
  }

  void note_lost_search(const ChildTasks::Task& task) {
    if (task.was_killed) {
      is_over_ = true;
      result_.fibers.untestable =
          "on fibers: the subject got stuck in precompiled code or in a system call";
      return;
    }
    if (task.child.exit_status() == 0 || task.child.was_killed_from_outside()) {
      return result_.warn(fmt::format("a search ended with {}, and its result was lost or damaged",
                                      task.child.fate()));
    }
    Finding finding{Trouble::crash, "fibers", 1, 0, Seconds(now() - start_).count()};
    finding.witness.reason = fmt::format(
        "The subject ended with {}, and its schedule was lost with it.", task.child.fate());
    result_.add(std::move(finding));
  }

  std::vector<Schedule> worth_refining(const SearchResults& searches) {
    std::map<Kind, const Finding*> fresh;
    for (const auto& [output, doubtful] : searches) {
      for (const Finding& finding : output.findings) {
        const Finding* known = result_.finding(finding.kind);
        const int attempts = attempts_[finding.kind];
        const bool lacks_trace = known == nullptr || known->replay.empty();
        // A long trace is shrunk further, and then a new start may get past a local minimum.
        constexpr std::size_t short_enough = 30;
        if (attempts >= 4 ||
            (!lacks_trace && (known->steps.size() <= short_enough || is_progress(finding.kind))))
          continue;
        fresh.emplace(finding.kind, lacks_trace || attempts % 2 == 0 ? &finding : known);
      }
    }
    std::vector<Schedule> schedules;
    for (const auto& [kind, finding] : fresh) {
      ++attempts_[kind];
      schedules.push_back(from_token(finding->replay, subject_));
    }
    return schedules;
  }

  /// Shrinking gets processes of its own, so that those of the replays are fresh.
  void refine(SearchResults searches, Instant until) {
    const std::vector<Schedule> schedules = worth_refining(searches);
    ChildTasks shrinking;
    for (const Schedule& schedule : schedules)
      shrinking.start([&](MessageBuffer& messages) { shrink_in_child(schedule, until, messages); });
    const std::deque<ChildTasks::Task>& shrunk = shrinking.finish(until, Seconds(0));
    ChildTasks replays;
    for (std::size_t i = 0; i < schedules.size(); ++i) {
      replays.start([&](MessageBuffer& messages) {
        confine();
        Runtime runtime(subject_, {Instant::max(), options_.patience});
        if (const std::optional<std::string> token = shrunk[i].messages.last("token"))
          post_replay(from_token(*token, subject_), subject_, runtime, messages);
        if (!replayed_finding(messages)) post_replay(schedules[i], subject_, runtime, messages);
        std::_Exit(0);
      });
    }
    std::map<Kind, Finding> refined;
    for (const ChildTasks::Task& task :
         replays.finish(std::max(until, now()), 2 * (options_.patience + budget::for_handing_in))) {
      if (std::optional<Finding> finding = replayed_finding(task.messages))
        refined.emplace(finding->kind, std::move(*finding));
    }
    for (auto& [output, doubtful] : searches) admit(std::move(output), doubtful, refined);
    // Where no call ever overlapped another, the fibers have nothing to switch at.
    is_over_ |= options_.engine == Engine::all && is_blind(result_) &&
                result_.engines["fibers"].overlapping_calls == 0;
    is_over_ |= options_.until_found && has_shown_enough(result_);
  }

  void shrink_in_child(const Schedule& schedule, Instant until, MessageBuffer& messages) const {
    confine();
    Runtime runtime(subject_, {until, options_.patience});
    shrink(schedule, subject_, runtime,
           options_.rounds == 0 ? Allowance(part_way(until, budget::all_but_handing_in))
                                : Allowance(until, runtime.work(), budget::steps_for_shrinking),
           [&](const Schedule& better) { messages.post("token", to_token(better, subject_)); });
    std::_Exit(0);
  }

  void admit(Result output, const std::vector<Kind>& doubtful,
             const std::map<Kind, Finding>& refined) {
    for (Finding& finding : std::exchange(output.findings, {})) {
      const Finding* known = result_.finding(finding.kind);
      finding.replay.clear();
      // Which search was the quicker must not decide which round counts as the first.
      if (known != nullptr && options_.rounds != 0) finding.first_seconds = known->first_seconds;
      // A leak has no witness but its replay.
      const bool is_doubtful =
          std::ranges::count(doubtful, finding.kind) > 0 || finding.kind == leak_free;
      if (const auto better = refined.find(finding.kind); better != refined.end()) {
        finding.take_evidence(better->second);
      } else if (known == nullptr && is_doubtful) {
        withdraw(finding, output);
        continue;
      } else if (known == nullptr) {
        finding.witness.reason +=
            " Its replay diverged: the subject depends on earlier rounds, on addresses, or on "
            "randomness of its own.";
      }
      output.findings.push_back(std::move(finding));
    }
    result_.merge(std::move(output));
  }

  void withdraw(const Finding& finding, Result& output) {
    const auto undo = [&](Tallies& tallies) {
      for (const Kind key : {finding.kind, finding.refutes.value_or(finding.kind)}) {
        if (const auto tally = tallies.find(key); tally != tallies.end())
          tally->second.undecided += std::exchange(tally->second.violated, 0);
      }
    };
    undo(output.tallies);
    for (auto& [name, method] : output.fibers.methods) undo(method.tallies);
    if (finding.kind == race_free) output.fibers.data_races.clear();
    output.queue_models.refuted.clear();
    result_.warn(
        fmt::format("a finding ({}) did not show again in a fresh process, and is not counted",
                    words_of(finding.kind)));
  }

  const Subject& subject_;
  const RunOptions& options_;
  Instant start_;
  Instant deadline_;
  Result& result_;
  Topology topology_;
  SearchOptions search_;
  SiteMap sites_;
  std::uint64_t slices_ = 0;
  Seconds slice_ = budget::first_slice(options_.time);
  std::map<Kind, int> attempts_;
  bool is_over_ = false;
};

FibersEngine::FibersEngine(const Subject& subject, const RunOptions& options, Instant start,
                           Result& result)
    : searches_(std::make_unique<Searches>(subject, options, start, result)) {}
FibersEngine::~FibersEngine() = default;
void FibersEngine::run_until(Instant deadline) { searches_->run(deadline); }

void replay_on_fibers(const Subject& subject, const RunOptions& options, Result& result) {
  const Schedule schedule = from_token(options.replay, subject);
  std::optional<Finding> finding;
  if (is_under_a_debugger()) {
    // Time at a breakpoint is no hang, and a crash is for the debugger to catch.
    Runtime runtime(subject, {Instant::max(), Seconds(1e6)});
    finding = replay(schedule, subject, runtime);
  } else {
    ChildTasks tasks;
    tasks.start([&](MessageBuffer& messages) {
      catch_fiber_faults();
      Runtime runtime(subject, {Instant::max(), options.patience});
      post_replay(schedule, subject, runtime, messages);
      std::_Exit(0);
    });
    finding = replayed_finding(
        tasks.finish(after(options.time), 4 * options.patience + Seconds(10))[0].messages);
  }
  result.engines["fibers"].rounds = 1;
  result.fibers.replayed = finding ? "reproduced" : "diverged";
  if (!finding) {
    return result.warn(
        fmt::format("the replay diverged, and did not show '{}' again: the code has changed, or "
                    "draws on randomness of its own",
                    words_of(schedule.kind)));
  }
  if (finding->history)
    result.calls = result.engines["fibers"].calls = finding->history->calls.size();
  if (finding->kind.is_guarantee()) ++result.tallies[finding->kind].violated;
  result.add(std::move(*finding));
}

}  // namespace jostle

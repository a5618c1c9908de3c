#include "engines/fibers/fibers_run.hpp"

#include "engines/common/budget.hpp"
#include "engines/common/child_tasks.hpp"
#include "engines/common/thread_range.hpp"
#include "engines/fibers/processes/forked_search.hpp"
#include "engines/fibers/refiner.hpp"
#include "engines/fibers/search/explorer.hpp"
#include "engines/fibers/search/progress_search.hpp"
#include "engines/fibers/search/seen_code.hpp"
#include "engines/fibers/site_map.hpp"
#include "result/doubts.hpp"
#include "result/kind.hpp"
#include "result/verdicts.hpp"
#include "support/interrupt.hpp"

namespace jostle {

/// Searches in slices, each in fresh processes.
class FibersEngine::Searches {
 public:
  Searches(const Subject& subject, const RunOptions& options, Instant start, Result& result)
      : subject_(subject),
        options_(options),
        start_(start),
        result_(result),
        refiner_(subject, options, result) {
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
    if (uses_cpp_model()) result_.engines.try_emplace("c++ model");
    if (options_.rounds == 0) {
      run_by_time(deadline_ - began);
    } else {
      run_by_rounds();
    }
    if (options_.only_cpp_rounds) return;
    if (std::vector<Site> lines = sites_.lines(); !lines.empty())
      (result_.fibers.reach ? *result_.fibers.reach : result_.fibers.reach.emplace()).add(lines);
    result_.engines["fibers"].seconds += Seconds(now() - began).count();
  }

 private:
  /// What one child process is to do: search until then, or else run so many rounds of each sort.
  struct Quota {
    Instant until = Instant::max();
    std::uint64_t rounds = 0;
    std::uint64_t cpp_rounds = 0;
  };

  /// How the rounds of a program begin. The later are the more exact, and the slower.
  enum class Starts : std::uint8_t { restored, restored_or_forked, forked, forked_alone };

  bool is_forked(std::size_t search) const {
    return starts_ == Starts::restored_or_forked ? (slices_ + search) % 2 == 0
                                                 : starts_ != Starts::restored;
  }
  /// Only --weaken needs a program's rounds to stay in one process.
  bool may_fork() const { return subject_.scenario().is_program() && options_.orders == nullptr; }
  void raise(Starts starts) {
    if (may_fork()) starts_ = std::max(starts_, starts);
  }

  bool uses_cpp_model() const { return options_.memory_model == MemoryModelKind::cpp; }

  void run_by_time(Seconds whole) {
    const std::size_t children = std::min<std::size_t>(refiner_.cpus(), budget::most_searches);
    for (Seconds& slice = slice_; !interrupted() && !is_over_;
         slice = budget::next_slice(slice, options_.time)) {
      const Instant until =
          std::min(after(slice), after(-budget::for_last_results(whole), deadline_));
      if (slices_ > 0 && until - now() < budget::shortest_slice(slice, whole)) break;
      std::vector<Result> searches =
          search(std::vector<Quota>(starts_ == Starts::forked_alone ? 1 : children, {until}));
      refine(std::move(searches), std::clamp(part_way(deadline_, budget::shrinking_of_rest),
                                             after(budget::least_for_shrinking(whole)),
                                             after(budget::for_shrinking(whole))));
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
      const std::uint64_t cpp_rounds = std::min(slice, left_for("c++ model"));
      if (rounds + cpp_rounds == 0) break;
      std::vector<Quota> quotas(std::clamp<std::uint64_t>(
          std::max(rounds, cpp_rounds) / budget::least_rounds_of_search, 1,
          starts_ == Starts::forked_alone ? 1 : budget::most_searches));
      for (std::size_t i = 0; i < quotas.size(); ++i)
        quotas[i] = {Instant::max(), (rounds + i) / quotas.size(),
                     (cpp_rounds + i) / quotas.size()};
      refine(search(quotas), Instant::max());
    }
  }

  void fork_rounds_in_child(Random random, const Quota& quota, MessageBuffer& messages) const {
    refiner_.confine_child();
    Runtime runtime(subject_,
                    {{Instant::max(), options_.patience, max_delay_of(options_)}, nullptr, false});
    ProgramSetting setting;
    ForkedRounds rounds(subject_, runtime, setting);
    ForkedFaults faults(rounds);
    Result found;
    ForkedSearch search(rounds, faults, options_, random, start_, found);
    const auto goes_on = [&](std::uint64_t played) {
      return (options_.rounds == 0 ? now() < quota.until
                                   : played < quota.rounds + quota.cpp_rounds) &&
             !interrupted() && found.fibers.untestable.empty();
    };
    Seconds slowest{0};
    for (std::uint64_t played = 0; played == 0 || goes_on(played); ++played) {
      const Seconds left =
          options_.rounds == 0 ? Seconds(deadline_ - now()) : budget::longest_test_run;
      const RoundReport report = search.play(std::max(left, budget::least_for_a_search));
      if (report.facts.end != End::cut_short)
        slowest = std::max(slowest, report.time);
      else if (report.time > budget::longest_after(slowest))
        ++found.tallies[deadlock_free].undecided;
    }
    hand_in(found, messages);
  }

  void search_in_child(Random random, const SearchOptions& search, const Quota& quota,
                       MessageBuffer& messages) const {
    refiner_.confine_child();
    if (slices_ > 0 || options_.only_cpp_rounds) silence_this_process();
    Runtime runtime(subject_, {{std::max(deadline_, after(budget::least_for_a_search)),
                                options_.patience, max_delay_of(options_)},
                               options_.orders});
    SearchResult output;
    SampleCollector collector(subject_, runtime, result_, start_, output);
    Explorer explorer(subject_, runtime, search, result_, Random(random.next()), collector, output);
    const bool is_timed = options_.rounds == 0;
    const budget::Shares shares =
        options_.only_cpp_rounds
            ? budget::Shares{0, 0, 1}
            : budget::shares_of_slice(uses_cpp_model(), subject_.has_progress_trials(),
                                      lacks_trials(result_));
    const Seconds slice = is_timed ? Seconds(quota.until - now()) : Seconds(0);
    // A phase that runs over takes its time from the end of the run, not from the next phase.
    const auto allow = [&](double share, const std::uint64_t& count, std::uint64_t more) {
      return is_timed ? Allowance(std::min(after(slice * share), deadline_))
                      : Allowance(Instant::max(), count, more);
    };
    std::uint64_t trials = 0;
    const auto explore_cpp_model = [&] {
      if (is_timed ? uses_cpp_model() : quota.cpp_rounds > 0)
        explorer.explore(MemoryModelKind::cpp,
                         allow(shares.cpp_model, collector.rounds(), quota.cpp_rounds));
    };
    // A crash ends the search. Unless one is known, it must take no time from the ordinary
    // verdicts.
    const bool cpp_goes_first =
        result_.finding(Trouble::crash) != nullptr && (slices_ + search.index) % 2 == 0;
    if (cpp_goes_first) explore_cpp_model();
    if (is_timed ? !options_.only_cpp_rounds : quota.rounds > 0) {
      explorer.explore(MemoryModelKind::sc,
                       allow(shares.ordinary, collector.rounds(), quota.rounds));
      if (subject_.has_progress_trials())
        search_progress(subject_, runtime, search, result_, random, start_,
                        allow(shares.progress, trials, quota.rounds / budget::rounds_for_a_trial),
                        trials, collector, output);
    }
    if (!cpp_goes_first) explore_cpp_model();
    collector.finish(after(Seconds(is_timed ? 0.01 : 10)));
    report_seen_code(subject_, runtime, output.result);
    const std::vector<std::uint8_t>& seen = runtime.sites().seen();
    messages.post("sites", {reinterpret_cast<const char*>(seen.data()), seen.size()});
    for (const void* entry : runtime.sites().entries())
      messages.post("entry", std::to_string(reinterpret_cast<std::uintptr_t>(entry)));
    if (!runtime.keeps_warm_starts()) messages.post("inexact", "");
    if (collector.most_steps() > budget::steps_worth_a_process && output.result.findings.empty())
      messages.post("long", "");
    hand_in(output.result, messages);
  }

  /// The searches of one slice. Their findings stay out of the result until they are refined.
  std::vector<Result> search(const std::vector<Quota>& quotas) {
    ChildTasks tasks;
    for (std::size_t i = 0; i < quotas.size(); ++i) {
      const Random random(options_.seed, (slices_ * budget::most_searches + i) | 1ULL << 62);
      SearchOptions search = search_;
      search.index = i;
      search.searches = quotas.size();
      if (is_forked(i)) {
        tasks.start(
            [&](MessageBuffer& messages) { fork_rounds_in_child(random, quotas[i], messages); },
            ChildTasks::Watch::by_itself);
      } else {
        tasks.start(
            [&](MessageBuffer& messages) { search_in_child(random, search, quotas[i], messages); });
      }
    }
    ++slices_;
    std::vector<Result> searches;
    for (const ChildTasks::Task& task :
         tasks.finish(std::max(now(), deadline_), budget::for_handing_in)) {
      if (std::optional<Result> output = task.messages.result()) {
        if (const std::optional<std::string> seen = task.messages.last("sites"))
          sites_.add({reinterpret_cast<const std::uint8_t*>(seen->data()), seen->size()});
        for (const std::string& entry : task.messages.all("entry"))
          sites_.add_entry(std::stoull(entry));
        if (task.messages.last("inexact")) raise(Starts::restored_or_forked);
        if (task.messages.last("long")) raise(Starts::forked);
        is_over_ |= !output->fibers.untestable.empty();
        for (Finding& finding : output->findings)
          finding.first_round =
              result_.engines["fibers"].rounds + finding.first_round * quotas.size();
        searches.push_back(std::move(*output));
      } else if (!interrupted()) {
        note_lost_search(task);
      }
    }
    // The next slice goes on from the first prefix that some search did not get to.
    std::uint64_t prefixes = UINT64_MAX;
    for (const auto& search : searches)
      prefixes = std::min(prefixes, search.fibers.learned.prefixes);
    for (auto& search : searches) search.fibers.learned.prefixes = prefixes;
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
    if (may_fork() && starts_ < Starts::forked) return raise(Starts::forked);
    doubt({Trouble::crash, "fibers"}, result_,
          fmt::format("ended a search with {}, and its schedule was lost with it",
                      task.child.fate()));
  }

  void refine(std::vector<Result> searches, Instant until) {
    const bool has_findings = std::ranges::any_of(
        searches, [](const Result& search) { return !search.findings.empty(); });
    const bool may_start_anew = has_findings && may_fork() && starts_ != Starts::forked_alone;
    const Result before = may_start_anew ? result_ : Result();
    refiner_.refine(std::move(searches), until);
    // Restoring it was not exact, or its copies have met. What those rounds showed is of no worth.
    if (may_start_anew && result_.fibers.doubts != before.fibers.doubts) {
      result_ = before;
      refiner_.forget_attempts();
      raise(Starts::forked_alone);
    }
    // Where no call ever overlapped another, the fibers have nothing to switch at.
    is_over_ |= options_.engine == Engine::all && is_blind(result_) &&
                result_.engines["fibers"].overlapping_calls == 0;
    is_over_ |= options_.until_found && has_shown_enough(result_);
  }

  const Subject& subject_;
  const RunOptions& options_;
  Instant start_;
  Instant deadline_;
  Result& result_;
  Refiner refiner_;
  SearchOptions search_;
  SiteMap sites_;
  Starts starts_ = Starts::restored;
  std::uint64_t slices_ = 0;
  Seconds slice_ = budget::first_slice(options_.time);
  bool is_over_ = false;
};

FibersEngine::FibersEngine(const Subject& subject, const RunOptions& options, Instant start,
                           Result& result)
    : searches_(std::make_unique<Searches>(subject, options, start, result)) {}
FibersEngine::~FibersEngine() = default;
void FibersEngine::run_until(Instant deadline) { searches_->run(deadline); }

}  // namespace jostle

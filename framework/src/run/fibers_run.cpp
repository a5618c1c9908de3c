#include "run/fibers_run.hpp"

#include <fstream>

#include "explore/progress_search.hpp"
#include "explore/replay.hpp"
#include "explore/shrinker.hpp"
#include "explore/sight.hpp"
#include "fibers/faults.hpp"
#include "report/guarantees.hpp"
#include "report/verdicts.hpp"
#include "run/budget.hpp"
#include "run/errands.hpp"
#include "run/stage.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

void post_replay(const Schedule& schedule, const Subject& subject, Runtime& runtime,
                 Mailbox& mailbox) {
  Result result;
  if (std::optional<Finding> finding = replay(schedule, subject, runtime))
    result.add(std::move(*finding));
  mailbox.post(result);
}

std::optional<Finding> replayed_finding(const Mailbox& mailbox) {
  std::optional<Result> result = mailbox.result();
  return result && !result->findings.empty() ? std::optional(std::move(result->findings[0]))
                                             : std::nullopt;
}

/// Searches in slices, each in fresh processes. What a slice finds is then shrunk, and replayed in
/// another fresh process, as `--replay` will do.
class FibersRun {
 public:
  FibersRun(const Subject& subject, const RunOptions& options, Instant start, Instant deadline,
            Result& result)
      : subject_(subject),
        options_(options),
        start_(start),
        deadline_(deadline),
        result_(result),
        topology_(topology_for(options)) {
    const ThreadRange threads = thread_range(subject, options, 3, result);
    search_ = {threads.fewest, threads.most, options.calls, options.strategy, options.preemptions};
  }

  void run() {
    const Instant began = now();
    result_.engines.try_emplace("fibers");
    if (is_weak()) result_.engines.try_emplace("c++ model");
    if (options_.rounds == 0) {
      run_by_time(deadline_ - began);
    } else {
      run_by_rounds();
    }
    result_.engines["fibers"].seconds += Seconds(now() - began).count();
  }

 private:
  /// What one child process is to do: search until then, or else run so many rounds of each sort.
  struct Quota {
    Instant until = Instant::max();
    std::uint64_t rounds = 0;
    std::uint64_t weak_rounds = 0;
  };
  using Hauls = std::vector<std::pair<Result, std::vector<std::string>>>;

  bool is_weak() const { return options_.memory_model == MemoryModelKind::cpp; }

  void run_by_time(Seconds whole) {
    const std::size_t searches =
        std::min<std::size_t>(topology_.cpus().size(), budget::most_searches);
    for (Seconds slice = budget::first_slice(whole); !interrupted() && !is_over_;
         slice = budget::next_slice(slice, whole)) {
      const Instant until =
          std::min(after(slice), after(-budget::for_last_shrinking(whole), deadline_));
      if (slices_ > 0 && until - now() < budget::shortest_slice(slice, whole)) break;
      Hauls hauls = search(std::vector<Quota>(searches, {until}));
      refine(std::move(hauls), std::min(after(budget::for_shrinking(whole)),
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

  void search_in_child(Random random, const Quota& quota, Mailbox& mailbox) const {
    confine();
    Runtime runtime(subject_, {std::max(deadline_, after(Seconds(0.02))), options_.patience});
    Haul haul;
    Explorer explorer(subject_, runtime, search_, result_, Random(random.next()), start_, haul);
    const bool is_timed = options_.rounds == 0;
    const budget::Shares shares = budget::shares_of_slice(is_weak(), lacks_trials(result_));
    const Seconds slice = is_timed ? Seconds(quota.until - now()) : Seconds(0);
    // A phase that runs over takes its time from the end of the run, not from the next phase.
    const auto allow = [&](double share, const std::uint64_t& count, std::uint64_t more) {
      return is_timed ? Allowance(std::min(after(slice * share), deadline_))
                      : Allowance(Instant::max(), count, more);
    };
    std::uint64_t trials = 0;
    if (is_timed || quota.rounds > 0) {
      explorer.explore(false, allow(shares.ordinary, runtime.rounds(), quota.rounds));
      search_progress(subject_, runtime, search_, result_, random, start_,
                      allow(shares.progress, trials, quota.rounds / budget::rounds_for_a_trial),
                      trials, explorer, haul);
    }
    // It goes last, so that a crash under it takes no time from the ordinary verdicts.
    if (is_timed ? is_weak() : quota.weak_rounds > 0)
      explorer.explore(true, allow(shares.weak_memory, runtime.rounds(), quota.weak_rounds));
    explorer.finish(after(Seconds(is_timed ? 0.01 : 10)));
    report_sight(subject_, runtime, haul.result);
    for (const std::string& kind : haul.doubtful) mailbox.post("doubtful", kind);
    mailbox.post(haul.result);
    // The subject's destructors must not run on what a round has left behind.
    std::_Exit(0);
  }

  /// The hauls of one slice. Their findings stay out of the result until they are refined.
  Hauls search(const std::vector<Quota>& quotas) {
    Errands errands;
    for (std::size_t i = 0; i < quotas.size(); ++i) {
      errands.start([&](Mailbox& mailbox) {
        search_in_child(Random(options_.seed, (slices_ * budget::most_searches + i) | 1ULL << 62),
                        quotas[i], mailbox);
      });
    }
    ++slices_;
    Hauls hauls;
    for (const Errands::Errand& errand :
         errands.finish(std::max(now(), deadline_), budget::for_handing_in)) {
      if (std::optional<Result> haul = errand.mailbox.result()) {
        is_over_ |= !haul->untestable.empty();
        for (Finding& finding : haul->findings)
          finding.first_round =
              result_.engines["fibers"].rounds + finding.first_round * quotas.size();
        hauls.emplace_back(std::move(*haul), errand.mailbox.all("doubtful"));
      } else if (!interrupted()) {
        note_lost_search(errand);
      }
    }
    return hauls;
  }

  void note_lost_search(const Errands::Errand& errand) {
    if (errand.was_killed) {
      is_over_ |= options_.rounds != 0;
      return result_.warn(
          "a fiber was stuck in code that the hooks cannot see, so a search was given up");
    }
    if (errand.child.exit_status() == 0 || errand.child.was_killed_from_outside()) {
      return result_.warn(fmt::format("a search ended with {}, and its result was lost or damaged",
                                      errand.child.fate()));
    }
    Finding finding{std::string(trouble::crash), "fibers", 1, 0, Seconds(now() - start_).count()};
    finding.witness.reason = fmt::format(
        "The subject ended with {}, and its schedule was lost with it.", errand.child.fate());
    result_.add(std::move(finding));
  }

  std::vector<Schedule> worth_refining(const Hauls& hauls) {
    std::map<std::string, const Finding*> fresh;
    for (const auto& [haul, doubtful] : hauls) {
      for (const Finding& finding : haul.findings) {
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
  void refine(Hauls hauls, Instant until) {
    const std::vector<Schedule> schedules = worth_refining(hauls);
    Errands shrinking;
    for (const Schedule& schedule : schedules)
      shrinking.start([&](Mailbox& mailbox) { shrink_in_child(schedule, until, mailbox); });
    const std::deque<Errands::Errand>& shrunk = shrinking.finish(until, Seconds(0));
    Errands replays;
    for (std::size_t i = 0; i < schedules.size(); ++i) {
      replays.start([&](Mailbox& mailbox) {
        confine();
        Runtime runtime(subject_, {Instant::max(), options_.patience});
        if (const std::optional<std::string> token = shrunk[i].mailbox.last("token"))
          post_replay(from_token(*token, subject_), subject_, runtime, mailbox);
        if (!replayed_finding(mailbox)) post_replay(schedules[i], subject_, runtime, mailbox);
        std::_Exit(0);
      });
    }
    std::map<std::string, Finding> refined;
    for (const Errands::Errand& errand :
         replays.finish(std::max(until, now()), 2 * (options_.patience + budget::for_handing_in))) {
      if (std::optional<Finding> finding = replayed_finding(errand.mailbox))
        refined.emplace(finding->kind, std::move(*finding));
    }
    for (auto& [haul, doubtful] : hauls) admit(std::move(haul), doubtful, refined);
    // Where no call ever overlapped another, the fibers have nothing to switch at.
    is_over_ |= options_.engine == Engine::all && is_blind(result_) &&
                result_.engines["fibers"].overlapping_calls == 0;
    is_over_ |= options_.until_found && has_shown_enough(result_);
  }

  void shrink_in_child(const Schedule& schedule, Instant until, Mailbox& mailbox) const {
    confine();
    Runtime runtime(subject_, {until, options_.patience});
    shrink(schedule, subject_, runtime,
           options_.rounds == 0 ? Allowance(part_way(until, budget::all_but_handing_in))
                                : Allowance(until, runtime.work(), budget::steps_for_shrinking),
           [&](const Schedule& better) { mailbox.post("token", to_token(better, subject_)); });
    std::_Exit(0);
  }

  void admit(Result haul, const std::vector<std::string>& doubtful,
             const std::map<std::string, Finding>& refined) {
    for (Finding& finding : std::exchange(haul.findings, {})) {
      const Finding* known = result_.finding(finding.kind);
      finding.replay.clear();
      // Which search was the quicker must not decide which round counts as the first.
      if (known != nullptr && options_.rounds != 0) finding.first_seconds = known->first_seconds;
      // A leak has no witness but its replay.
      const bool is_doubtful =
          std::ranges::count(doubtful, finding.kind) > 0 || finding.kind == key_of(leak_free);
      if (const auto better = refined.find(finding.kind); better != refined.end()) {
        finding.take_evidence(better->second);
      } else if (known == nullptr && is_doubtful) {
        withdraw(finding, haul);
        continue;
      } else if (known == nullptr) {
        finding.witness.reason +=
            " Its replay diverged: the subject depends on earlier rounds, on addresses, or on "
            "randomness of its own.";
      }
      haul.findings.push_back(std::move(finding));
    }
    result_.merge(std::move(haul));
  }

  void withdraw(const Finding& finding, Result& haul) {
    const auto undo = [&](Tallies& tallies) {
      for (const std::string& key : {finding.kind, finding.refutes}) {
        if (const auto tally = tallies.find(key); tally != tallies.end())
          tally->second.undecided += std::exchange(tally->second.violated, 0);
      }
    };
    undo(haul.tallies);
    for (auto& [name, method] : haul.methods) undo(method.tallies);
    if (finding.kind == key_of(race_free)) haul.data_races.clear();
    haul.refuted_models.clear();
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
  std::uint64_t slices_ = 0;
  std::map<std::string, int> attempts_;
  bool is_over_ = false;
};

bool is_under_a_debugger() {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("TracerPid:")) return trim(line.substr(line.find(':') + 1)) != "0";
  }
  return false;
}

}  // namespace

void run_on_fibers(const Subject& subject, const RunOptions& options, Instant start,
                   Instant deadline, Result& result) {
  FibersRun(subject, options, start, deadline, result).run();
}

void replay_on_fibers(const Subject& subject, const RunOptions& options, Result& result) {
  const Schedule schedule = from_token(options.replay, subject);
  std::optional<Finding> finding;
  if (is_under_a_debugger()) {
    // Time at a breakpoint is no hang, and a crash is for the debugger to catch.
    Runtime runtime(subject, {Instant::max(), Seconds(1e6)});
    finding = replay(schedule, subject, runtime);
  } else {
    Errands errands;
    errands.start([&](Mailbox& mailbox) {
      catch_fiber_faults();
      Runtime runtime(subject, {Instant::max(), options.patience});
      post_replay(schedule, subject, runtime, mailbox);
      std::_Exit(0);
    });
    finding = replayed_finding(
        errands.finish(after(options.time), 4 * options.patience + Seconds(10))[0].mailbox);
  }
  result.engines["fibers"].rounds = 1;
  result.replayed = finding ? "reproduced" : "diverged";
  if (!finding) {
    return result.warn(
        fmt::format("the replay diverged, and did not show '{}' again: the code has changed, or "
                    "draws on randomness of its own",
                    words_of(schedule.kind)));
  }
  if (finding->history)
    result.calls = result.engines["fibers"].calls = finding->history->calls.size();
  if (is_guarantee(finding->kind)) ++result.tallies[finding->kind].violated;
  result.add(std::move(*finding));
}

}  // namespace jostle

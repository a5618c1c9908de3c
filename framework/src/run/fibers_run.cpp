#include "run/fibers_run.hpp"

#include <fstream>

#include "explore/progress_search.hpp"
#include "explore/replay.hpp"
#include "explore/shrinker.hpp"
#include "fibers/faults.hpp"
#include "report/guarantees.hpp"
#include "report/verdicts.hpp"
#include "run/errands.hpp"
#include "run/stage.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

/// How long past its deadline a child may take to hand in, before it is killed.
constexpr Seconds time_to_hand_in{0.3};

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
    const Seconds whole = deadline_ - began;
    const Seconds for_refining = std::min(whole / 5, Seconds(1));
    result_.engines.try_emplace("fibers");
    // The first slice is short, so that what is easy to find is shown soon.
    for (Seconds slice = std::min(whole / 6, Seconds(0.1)); !interrupted() && !is_over_;
         slice = std::min({2 * slice, whole / 3, Seconds(5)})) {
      const Instant until = std::min(after(slice), after(-for_refining / 3, deadline_));
      if (slices_ > 0 && until - now() < std::min(whole / 50, slice / 2)) break;
      auto hauls = search(until);
      refine(std::move(hauls), std::min(after(for_refining), part_way(deadline_, 0.8)));
      // Where no call ever overlapped another, the fibers have nothing to switch at.
      is_over_ |= options_.engine == Engine::all && is_blind(result_) &&
                  result_.engines["fibers"].overlapping_calls == 0;
      is_over_ |= options_.until_found && has_shown_enough(result_);
    }
    result_.engines["fibers"].seconds += Seconds(now() - began).count();
  }

 private:
  void confine() const {
    if (!options_.cpus.empty()) topology_.confine();
    if (slices_ > 0) silence_this_process();
    catch_fiber_faults();
  }

  void search_in_child(Random random, Instant until, Mailbox& mailbox) const {
    confine();
    Runtime runtime(subject_, {std::max(deadline_, after(Seconds(0.02))), options_.patience});
    Haul haul;
    Explorer explorer(subject_, runtime, search_, result_, Random(random.next()), start_, haul);
    const bool weak = options_.memory_model == MemoryModelKind::cpp;
    const Seconds least_for_weak = (until - now()) / 4;
    explorer.explore(false, part_way(until, weak ? 0.3 : 0.6));
    search_progress(subject_, runtime, search_, result_, random, start_,
                    part_way(until, weak ? 0.35 : 1), explorer, haul);
    // It goes last, so that a crash under it takes no time from the ordinary verdicts.
    if (weak) explorer.explore(true, std::max(until, std::min(after(least_for_weak), deadline_)));
    explorer.finish(after(Seconds(0.01)));
    report_steps(subject_, runtime, haul);
    for (const std::string& kind : haul.doubtful) mailbox.post("doubtful", kind);
    mailbox.post(haul.result);
    // The subject's destructors must not run on what a round has left behind.
    std::_Exit(0);
  }

  /// The hauls of one slice. Their findings stay out of the result until they are refined.
  std::vector<std::pair<Result, std::vector<std::string>>> search(Instant until) {
    Errands errands;
    constexpr std::size_t most_workers = 16;
    for (std::size_t i = 0; i < std::min(topology_.cpus().size(), most_workers); ++i) {
      errands.start([&](Mailbox& mailbox) {
        search_in_child(Random(options_.seed, (slices_ * most_workers + i) | 1ULL << 62), until,
                        mailbox);
      });
    }
    ++slices_;
    std::vector<std::pair<Result, std::vector<std::string>>> hauls;
    for (const Errands::Errand& errand :
         errands.finish(after(time_to_hand_in, std::max(now(), deadline_)))) {
      if (std::optional<Result> haul = errand.mailbox.result()) {
        is_over_ |= !haul->untestable.empty();
        hauls.emplace_back(std::move(*haul), errand.mailbox.all("doubtful"));
      } else if (!errand.was_killed) {
        Finding finding{std::string(trouble::crash), "fibers", 1, 0,
                        Seconds(now() - start_).count()};
        finding.witness.reason = fmt::format(
            "The subject ended with {}, and its schedule was lost with it.", errand.child.fate());
        result_.add(std::move(finding));
      } else if (!interrupted()) {
        result_.warn(
            "a fiber was stuck in code that the hooks cannot see, so a search was given up");
      }
    }
    return hauls;
  }

  void refine(std::vector<std::pair<Result, std::vector<std::string>>>&& hauls, Instant until) {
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
    Errands errands;
    for (const auto& entry : fresh) {
      ++attempts_[entry.first];
      errands.start([&](Mailbox& mailbox) {
        refine_in_child(from_token(entry.second->replay, subject_), until, mailbox);
      });
    }
    std::map<std::string, Finding> refined;
    for (const Errands::Errand& errand :
         errands.finish(after(options_.patience + 2 * time_to_hand_in, std::max(until, now())))) {
      if (std::optional<Finding> finding = replayed_finding(errand.mailbox))
        refined.emplace(finding->kind, std::move(*finding));
    }
    for (auto& [haul, doubtful] : hauls) admit(std::move(haul), doubtful, refined);
  }

  void refine_in_child(const Schedule& schedule, Instant until, Mailbox& mailbox) const {
    // Shrinking gets a process of its own, so that this one is still fresh for the replay.
    Errands shrinking;
    shrinking.start([&](Mailbox& shrunk) {
      confine();
      Runtime runtime(subject_, {until, options_.patience});
      shrink(schedule, subject_, runtime, part_way(until, 0.8),
             [&](const Schedule& better) { shrunk.post("token", to_token(better, subject_)); });
      std::_Exit(0);
    });
    const std::optional<std::string> token = shrinking.finish(until)[0].mailbox.last("token");
    confine();
    Runtime runtime(subject_, {Instant::max(), options_.patience});
    if (token) post_replay(from_token(*token, subject_), subject_, runtime, mailbox);
    if (!replayed_finding(mailbox)) post_replay(schedule, subject_, runtime, mailbox);
    std::_Exit(0);
  }

  void admit(Result haul, const std::vector<std::string>& doubtful,
             const std::map<std::string, Finding>& refined) {
    for (Finding& finding : std::exchange(haul.findings, {})) {
      const Finding* known = result_.finding(finding.kind);
      finding.replay.clear();
      if (const auto better = refined.find(finding.kind); better != refined.end()) {
        finding.take_evidence(better->second);
      } else if (known == nullptr && std::ranges::count(doubtful, finding.kind) > 0) {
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
        errands.finish(after(options.time + 4 * options.patience + Seconds(10)))[0].mailbox);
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

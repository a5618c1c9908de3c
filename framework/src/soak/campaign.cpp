#include "soak/campaign.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <cmath>
#include <csignal>
#include <filesystem>
#include <list>
#include <random>
#include <thread>

#include "engines/common/budget.hpp"
#include "report/findings.hpp"
#include "result/status.hpp"
#include "result/store.hpp"
#include "result/verdicts.hpp"
#include "soak/job.hpp"
#include "soak/sweep.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/interrupt.hpp"
#include "support/status_line.hpp"

namespace jostle {
namespace {

namespace fs = std::filesystem;

/// Each shard has a folder of its own, so that all can be given the same --out.
std::string folder_of(const CampaignOptions& options) {
  prepare_folder(options.out);
  const std::string suffix = fmt::format("-of-{}", options.shards);
  for (const fs::directory_entry& entry : fs::directory_iterator(options.out)) {
    const std::string name = entry.path().filename();
    const bool is_other_split = name.starts_with("shard-")
                                    ? !name.ends_with(suffix)
                                    : name == "journal" && options.shards > 1;
    if (is_other_split)
      reject("{} belongs to a campaign with another number of shards; use another --out",
             entry.path().string());
  }
  std::string folder = options.shards == 1
                           ? options.out
                           : fmt::format("{}/shard-{}{}", options.out, options.shard, suffix);
  prepare_folder(folder);
  return folder;
}

/// Shards cannot agree on a random seed, so theirs is fixed.
CampaignIdentity identity_of(const CampaignOptions& options) {
  return {options.seed.value_or(options.shards == 1 ? std::random_device()() % 1'000'000 : 0),
          options.shard, options.shards};
}

class Campaign {
 public:
  Campaign(const CampaignOptions& options, Instant start, Topology topology,
           std::vector<Target> targets)
      : options_(options),
        start_(start),
        topology_(std::move(topology)),
        targets_(std::move(targets)),
        folder_(folder_of(options)),
        journal_(folder_, identity_of(options)) {
    log_.set_pattern("%Y-%m-%d %H:%M:%S %l: %v");
    if (options.seed.value_or(journal_.identity().seed) != journal_.identity().seed) {
      reject("{} holds a campaign with --seed {}; give that, or use another --out", folder_,
             journal_.identity().seed);
    }
    if (journal_.lost_records() > 0)
      log_.warn("{} of the journal were damaged; it is kept as journal.damaged",
                counted(journal_.lost_records(), "record"));
    remove_leftovers();
  }

  CampaignEnd run() {
    log_.info("{} seed {}: {} on {}, {:.0f} s to go",
              elapsed_before_ > Seconds(0) ? "resuming" : "starting", journal_.identity().seed,
              counted(targets_.size(), "scenario"), counted(topology_.cpus().size(), "CPU"),
              std::max(0.0, left().count()));
    CampaignEnd end{{}, folder_, {}};
    try {
      const Seconds shortest = std::min(Seconds(0.1), options_.time / 50);
      for (std::uint64_t wave = journal_.jobs_begun();
           left() > shortest && !interrupted() && choose_targets(); ++wave)
        run_wave(wave);
      store_totals();
    } catch (const InputError& error) {
      end.error = error.what();
    }
    remove_leftovers();
    status_.clear();
    end.totals = totals();
    return end;
  }

 private:
  Seconds elapsed() const { return elapsed_before_ + (now() - start_); }
  Seconds left() const { return options_.time - elapsed(); }

  /// A test that starts no thread has nothing more to show, and what reaches outside its process
  /// must
  /// not again. False if all are such.
  bool choose_targets() {
    open_.clear();
    for (const Target& target : targets_) {
      const auto total = journal_.totals().find(target.scenario);
      if (total == journal_.totals().end() ||
          (!total->second.fibers.starts_no_thread && total->second.threads.outside.empty()))
        open_.push_back(&target);
    }
    return !open_.empty();
  }

  /// Long enough to be worth a start, and short enough that each scenario gets many.
  Seconds slice(std::size_t teams) const {
    const Seconds share =
        options_.time / std::ceil(static_cast<double>(open_.size()) / static_cast<double>(teams));
    const Seconds usual = std::min(share * 0.95, std::clamp(share / 16, Seconds(2), Seconds(10)));
    return std::min(options_.slice > Seconds(0) ? options_.slice : usual, left());
  }

  void run_wave(std::uint64_t wave) {
    const std::vector<Team> teams = teams_of_wave(topology_, wave);
    const Seconds time = slice(teams.size());
    const Seconds began = elapsed();
    std::uint64_t number = journal_.jobs_begun();
    journal_.begin_jobs(teams.size(), began);
    std::list<Job> jobs;
    bool has_tests = false;
    for (const Team& team : teams) {
      const std::uint64_t seed = seed_of_job(journal_.identity(), number);
      const Target& target = *open_[number % open_.size()];
      has_tests |= target.is_test;
      // A test chooses its own threads.
      std::vector<std::string> flags =
          target.is_test ? std::vector<std::string>()
                         : sweep_flags(number / open_.size(), seed, team.size(), options_.threads);
      flags.insert(flags.end(), {"--time", fmt::format("{:.3f}s", std::max(0.001, time.count())),
                                 "--seed", std::to_string(seed)});
      if (const auto known = journal_.totals().find(target.scenario);
          known != journal_.totals().end()) {
        const Learned& learned = known->second.fibers.learned;
        std::vector<std::string> words{std::to_string(learned.prefixes)};
        words.insert(words.end(), learned.schedules.begin(), learned.schedules.end());
        // An executable of an earlier release has learned nothing, and does not know the flag.
        if (words.size() > 1) flags.insert(flags.end(), {"--learned", join(words, ",")});
      }
      Topology cpus = topology_;
      cpus.restrict_to(cpu_list(team));
      ++number;
      jobs.emplace_back(target, flags, fmt::format("{}/scratch/{}", folder_, jobs.size()), cpus);
    }
    // One run of a test, and those that shrink and replay a finding, may take much longer.
    const Seconds grace = has_tests ? 5 * budget::longest_test_run : Seconds(3);
    for (Instant last_moment = after(time * 1.25 + grace); !jobs.empty();
         std::this_thread::sleep_for(std::chrono::milliseconds(2))) {
      if (interrupted()) last_moment = std::min(last_moment, after(Seconds(2)));
      jobs.remove_if([&](Job& job) {
        if (interrupted()) job.child().terminate();
        if (now() > last_moment) job.child().kill();
        const bool has_ended = job.child().has_ended();
        if (has_ended) take_result(job, began);
        return has_ended;
      });
      tell_progress();
    }
    // A scenario that ends at once must not fill the journal.
    if (elapsed() - began < time / 20)
      std::this_thread::sleep_for(std::min(time / 20, Seconds(0.1)));
  }

  void take_result(Job& job, Seconds began) {
    Result result = job.result();
    result.seed = journal_.identity().seed;
    result.provenance.campaign = fmt::format("seed {}", result.seed);
    // These are about one short run, not about the campaign.
    result.interrupted = result.threads.stalled = false;
    if (!result.model.empty()) result.warnings.clear();
    const auto known = journal_.totals().find(result.name);
    const Result before = known == journal_.totals().end() ? Result() : known->second;
    std::vector<std::string> news;
    for (Finding& finding : result.findings) {
      finding.first_seconds += began.count();
      finding.first_seen = utc_now();
      const Finding* earlier = before.finding(finding.kind);
      if (earlier == nullptr)
        news.push_back(fmt::format("{}{}: {}", headline(finding),
                                   is_unexpected(finding, result) ? ", AGAINST ITS CLAIMS" : "",
                                   printable(finding.command)));
      if (finding.history_file.empty() ||
          (earlier != nullptr && !is_better_evidence(finding, *earlier)))
        continue;
      std::error_code error;
      fs::rename(job.scratch() + "/" + finding.history_file, folder_ + "/" + finding.history_file,
                 error);
    }
    for (const std::string& warning : result.warnings) {
      if (std::ranges::count(before.warnings, warning) == 0) news.push_back(warning);
    }
    const std::string name = result.name;
    std::error_code error;
    fs::remove_all(job.scratch(), error);
    journal_.add(std::move(result), elapsed());
    // Only now, so that nothing is reported which a kill could still lose.
    status_.clear();
    for (const std::string& line : news) log_.warn("{}: {}", printable(name), line);
    if (!news.empty()) store_total(journal_.totals().at(name));
  }

  void tell_progress() {
    if (now() < next_progress_) return;
    next_progress_ = after(Seconds(status_.is_visible() ? 0.25 : 60));
    std::uint64_t calls = 0;
    std::size_t failed = 0;
    for (const auto& [name, total] : journal_.totals()) {
      calls += total.calls;
      failed += status_of(total) == claim_violated ? 1U : 0U;
    }
    const std::string text =
        fmt::format("{:.0f} of {:.0f} s, {}, {} checked, {} against their claims",
                    elapsed().count(), options_.time.count(), counted(journal_.jobs_begun(), "run"),
                    counted(calls, "call"), counted(failed, "scenario"));
    status_.show(text);
    if (!status_.is_visible()) log_.info(text);
    if (now() < next_store_) return;
    next_store_ = after(Seconds(60));
    store_totals();
  }

  void store_total(Result total) const { store_result(total, folder_); }
  void store_totals() const {
    for (const auto& [name, total] : journal_.totals()) store_total(total);
  }

  /// What a killed campaign, or a job, was in the middle of writing.
  void remove_leftovers() const {
    std::error_code error;
    fs::remove_all(folder_ + "/scratch", error);
    for (const fs::directory_entry& entry : fs::directory_iterator(folder_, error)) {
      if (entry.path().extension() == ".part" &&
          entry.path().string().find(".json.") != std::string::npos)
        fs::remove(entry.path(), error);
    }
  }

  std::vector<Result> totals() const {
    std::vector<Result> results;
    for (const Target& target : targets_) {
      const auto total = journal_.totals().find(target.scenario);
      Result& result =
          results.emplace_back(total == journal_.totals().end() ? Result() : total->second);
      result.name = target.scenario;
      result.interrupted = interrupted();
      // A scenario that never gave a result has not passed.
      if (result.model.empty()) result.claims.emplace(linearizable, Verdict::holds);
      settle_verdicts(result);
    }
    return results;
  }

  const CampaignOptions& options_;
  Instant start_;
  Topology topology_;
  std::vector<Target> targets_;
  std::vector<const Target*> open_;
  std::string folder_;
  Journal journal_;
  Seconds elapsed_before_ = journal_.elapsed();
  spdlog::logger log_{"soak", std::make_shared<spdlog::sinks::stderr_sink_st>()};
  StatusLine status_;
  Instant next_progress_ = after(Seconds(status_.is_visible() ? 0 : 60));
  Instant next_store_ = after(Seconds(60));
};

}  // namespace

CampaignEnd run_campaign(const CampaignOptions& options) {
  const Instant start = now();
  catch_interrupts();
  // A file size limit is then a failed write, like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
  Topology topology;
  if (!options.cpus.empty()) topology.restrict_to(options.cpus);
  return Campaign(options, start, topology, find_targets(options.executables, topology)).run();
}

}  // namespace jostle

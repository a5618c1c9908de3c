#include "result/result.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"

namespace jostle {
namespace {

auto rank_of(const Finding& finding) {
  return std::tuple(finding.replay.empty(), finding.witness.reason.empty(), finding.steps.size(),
                    finding.witness.calls.size() + finding.witness.omitted,
                    finding.witness.history_calls);
}

template <class Map>
void add_each(Map& totals, const Map& more) {
  for (const auto& [key, item] : more) totals[key] += item;
}

template <class T>
void keep_newest(std::vector<T>& items, T item) {
  constexpr std::size_t most_kept = 64;
  if (std::ranges::count(items, item) > 0) return;
  if (items.size() == most_kept) items.erase(items.begin());
  items.push_back(std::move(item));
}

void merge_setup(std::optional<Setup>& mine, const std::optional<Setup>& theirs) {
  if (!mine || !theirs) {
    if (theirs) mine = theirs;
    return;
  }
  const std::size_t fewest = std::min(mine->fewest_threads, theirs->fewest_threads);
  if (theirs->most_threads > mine->most_threads) mine = theirs;
  mine->fewest_threads = fewest;
}

}  // namespace

void merge_verdict(ByName<Verdict>& verdicts, const std::string& object, Verdict verdict) {
  Verdict& known = verdicts.try_emplace(object, verdict).first->second;
  if (verdict == Verdict::violated || known == Verdict::unknown) known = verdict;
}

std::string Place::text() const {
  return line == 0 ? "an unknown line" : fmt::format("{}:{}", printable(file), line);
}

std::string UnseenCode::text() const {
  const std::string who = method.empty() ? "the subject" : printable(method);
  const std::string name = printable(function);
  if (kind == unseen::allocator)
    return fmt::format("{} allocates through {}; have it use new or malloc", who, name);
  if (kind == unseen::precompiled && method == unseen::whole_test)
    return fmt::format("{} calls {} at {}, which jostle-cc did not compile", who, name,
                       place.text());
  if (kind == unseen::precompiled) {
    return fmt::format(
        "{} calls {} at {}, which was compiled without the hooks; add its source to the scenario, "
        "its library to jostle_instrument, or its name to does_not_synchronize",
        who, name, place.text());
  }
  return fmt::format(
      "{} {} in {} at {}; have it use std::atomic or the compiler's __atomic builtins", who,
      kind == unseen::assembly ? "runs inline assembly" : "uses volatile beside inline assembly",
      name, place.text());
}

void Finding::take_evidence(const Finding& other) {
  engine = other.engine;
  witness = other.witness;
  steps = other.steps;
  replay = other.replay;
  command = other.command;
  history_file = other.history_file;
  places = other.places;
  also_refutes = other.also_refutes;
  threads = other.threads;
  output = other.output;
  delay = other.delay;
  history = other.history;
}

bool is_better_evidence(const Finding& a, const Finding& b) { return rank_of(a) < rank_of(b); }

Effort& Effort::operator+=(const Effort& other) {
  rounds += other.rounds;
  long_runs += other.long_runs;
  calls += other.calls;
  overlapping_calls += other.overlapping_calls;
  quiescent_points += other.quiescent_points;
  seconds += other.seconds;
  paused_rounds += other.paused_rounds;
  return *this;
}

Tally& Tally::operator+=(const Tally& other) {
  held += other.held;
  violated += other.violated;
  undecided += other.undecided;
  return *this;
}

Result::Result() = default;
Result::Result(const Result& other) = default;
Result::Result(Result&& other) noexcept = default;
Result& Result::operator=(const Result& other) = default;
Result& Result::operator=(Result&& other) noexcept = default;
Result::~Result() = default;

Verdict Result::verdict(Kind key) const {
  for (const Verdicts* group : {&verdicts.conditions, &verdicts.progress, &verdicts.checks}) {
    if (const auto found = group->find(key); found != group->end()) return found->second;
  }
  return Verdict::unknown;
}

Effort Result::total_effort() const {
  Effort total;
  for (const auto& [engine, effort] : engines) total += effort;
  return total;
}

const Finding* Result::finding(Kind kind) const {
  const auto found = std::ranges::find(findings, kind, &Finding::kind);
  return found == findings.end() ? nullptr : &*found;
}

void Result::add(Finding finding) {
  const auto known = std::ranges::find(findings, finding.kind, &Finding::kind);
  if (known == findings.end()) return findings.push_back(std::move(finding));
  known->count += finding.count;
  if (!known->refutes) known->refutes = finding.refutes;
  if (finding.first_seconds < known->first_seconds) {
    known->first_round = finding.first_round;
    known->first_seconds = finding.first_seconds;
    known->first_seen = finding.first_seen;
  }
  if (is_better_evidence(finding, *known)) known->take_evidence(finding);
}

void Result::add(const DataRace& race) {
  constexpr std::size_t most_listed = 64;
  const auto known = std::ranges::find_if(fibers.data_races, [&](const DataRace& other) {
    return (other.first == race.first && other.second == race.second) ||
           (other.first == race.second && other.second == race.first);
  });
  if (known != fibers.data_races.end()) {
    known->count += race.count;
  } else if (fibers.data_races.size() < most_listed) {
    fibers.data_races.push_back(race);
  }
}

void Result::add(UnseenCode code) {
  const auto known = std::ranges::find(fibers.unseen, code.method, &UnseenCode::method);
  if (known == fibers.unseen.end()) fibers.unseen.push_back(std::move(code));
}

void Learned::add(const WarmStart& start) { keep_newest(warm_starts, start); }
void Learned::add(std::string token) { keep_newest(schedules, std::move(token)); }

void Result::warn(std::string warning) {
  if (std::ranges::count(warnings, warning) == 0) warnings.push_back(std::move(warning));
}

void Result::merge(Result other) {
  calls += other.calls;
  threads.freezes += other.threads.freezes;
  add_each(tallies, other.tallies);
  add_each(engines, other.engines);
  for (const auto& [object, verdict] : other.verdicts.objects)
    merge_verdict(verdicts.objects, object, verdict);
  for (const auto& [key, theirs] : other.fibers.methods) {
    MethodResult& mine = fibers.methods[key];
    add_each(mine.tallies, theirs.tallies);
    mine.calls += theirs.calls;
    mine.most_steps = std::max(mine.most_steps, theirs.most_steps);
    mine.visible |= theirs.visible;
  }
  for (auto& [key, theirs] : other.outcomes) {
    LitmusOutcome& mine = outcomes[key];
    mine.sequentially_consistent |= theirs.sequentially_consistent;
    mine.count += theirs.count;
    mine.schedules += theirs.schedules;
    if (mine.steps.empty()) mine.steps = std::move(theirs.steps);
  }
  for (std::string& refuted : other.queue_models.refuted) {
    if (std::ranges::count(queue_models.refuted, refuted) == 0)
      queue_models.refuted.push_back(std::move(refuted));
  }
  fibers.exhaustion = {
      std::max(fibers.exhaustion.preemptions, other.fibers.exhaustion.preemptions),
      fibers.exhaustion.covered_plans + other.fibers.exhaustion.covered_plans,
      fibers.exhaustion.unfinished_plans + other.fibers.exhaustion.unfinished_plans};
  threads.longest_wait_ns.resize(
      std::max(threads.longest_wait_ns.size(), other.threads.longest_wait_ns.size()));
  for (std::size_t i = 0; i < other.threads.longest_wait_ns.size(); ++i)
    threads.longest_wait_ns[i] =
        std::max(threads.longest_wait_ns[i], other.threads.longest_wait_ns[i]);
  merge_setup(threads.setup, other.threads.setup);
  for (Finding& finding : other.findings) add(std::move(finding));
  for (const DataRace& race : other.fibers.data_races) add(race);
  if (!fibers.verification) fibers.verification = std::move(other.fibers.verification);
  if (!fibers.weakening) {
    fibers.weakening = std::move(other.fibers.weakening);
    fibers.memory_orders = std::move(other.fibers.memory_orders);
  }
  if (other.fibers.reach)
    (fibers.reach ? *fibers.reach : fibers.reach.emplace()).add(other.fibers.reach->lines);
  fibers.learned.prefixes = std::max(fibers.learned.prefixes, other.fibers.learned.prefixes);
  for (const WarmStart& start : other.fibers.learned.warm_starts) fibers.learned.add(start);
  for (std::string& token : other.fibers.learned.schedules) fibers.learned.add(std::move(token));
  for (UnseenCode& code : other.fibers.unseen) add(std::move(code));
  for (std::string& warning : other.warnings) warn(std::move(warning));
  if (other.speed) speed = std::move(other.speed);
  if (fibers.untestable.empty()) fibers.untestable = other.fibers.untestable;
  for (const Kind key : other.fibers.doubts) {
    if (std::ranges::count(fibers.doubts, key) == 0) fibers.doubts.push_back(key);
  }
  fibers.starts_no_thread |= other.fibers.starts_no_thread;
  threads.stalled |= other.threads.stalled;
  if (threads.outside.empty()) threads.outside = other.threads.outside;
  is_bench &= other.is_bench;
}

}  // namespace jostle

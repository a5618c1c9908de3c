#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "check/witness/witness.hpp"
#include "result/kind.hpp"
#include "result/prefix.hpp"
#include "result/reach.hpp"
#include "result/verification.hpp"
#include "result/weakening.hpp"

// What a run or a check found. result_fields.hpp says how it is stored.
namespace jostle {

template <class T>
using ByName = std::map<std::string, T, std::less<>>;
template <class T>
using ByKind = std::map<Kind, T>;
using Verdicts = ByKind<Verdict>;

/// A violation outweighs a pass, and that an open question.
void merge_verdict(ByName<Verdict>& verdicts, const std::string& object, Verdict verdict);

/// A call of one of the user's functions, and the line that it has got to.
struct StackFrame {
  std::string function;
  Place place;
  bool operator==(const StackFrame&) const = default;
};

/// Where a program started one of its threads.
struct ThreadOrigin {
  std::string thread;
  std::string started_by;
  /// The innermost call first.
  std::vector<StackFrame> stack;
};

/// One step of an interleaving.
struct TraceLine {
  std::string thread;
  std::string text;
  Place place = {};
  std::string source = {};
  /// A racing access, a stale load, a spurious failure, or the switch that lets the others in.
  bool at_fault = false;
  /// It does little to explain the fault, and may be folded away.
  bool is_minor = false;
  /// If the place is in a library: the project's line that led there.
  std::optional<Place> caller = {};
  /// In a program, at a switch and at the fault: the innermost call first.
  std::vector<StackFrame> stack = {};

  bool operator==(const TraceLine&) const = default;
};

/// One kind of violation or trouble, with the best evidence seen for it.
struct Finding {
  Kind kind;
  std::string engine;
  std::uint64_t count = 1;
  std::uint64_t first_round = 0;
  double first_seconds = 0;
  Witness witness = {};
  std::vector<TraceLine> steps = {};
  /// The token for --replay.
  std::string replay = {};
  /// A command line that shows it again, or looks for it in the same way.
  std::string command = {};
  /// A guarantee that this trouble refutes.
  std::optional<Kind> refutes = {};
  /// The saved history, in the result's folder.
  std::string history_file = {};
  /// In a soak campaign: when it first showed, in UTC.
  std::string first_seen = {};
  /// Of a fault of the heap: the lines of the "access", the "free" and the "allocation". Of a
  /// descriptor: those of the "access" and the "close".
  ByName<Place> places = {};
  /// The other conditions that its replay violates.
  std::vector<Kind> also_refutes = {};
  /// Of a program: the threads that its steps name.
  std::vector<ThreadOrigin> threads = {};
  /// Of a test: what it printed.
  std::string output = {};
  /// Where delays are bounded: the longest that it needed, in seconds.
  double delay = 0;
  /// Until it is saved.
  std::shared_ptr<const History> history = {};

  /// All but how often and how soon it showed.
  void take_evidence(const Finding& other);
};

/// A trace counts first, then fewer steps and calls.
bool is_better_evidence(const Finding& a, const Finding& b);

struct DataRace {
  struct End {
    /// "read", "atomic write", "free"...
    std::string access;
    Place place;
    bool operator==(const End&) const = default;
  };
  End first;
  End second;
  std::uint64_t count = 1;
};

namespace unseen {
inline const std::string assembly = "assembly";
inline const std::string volatile_access = "volatile";
inline const std::string precompiled = "precompiled";
inline const std::string allocator = "allocator";
/// The one method of a test.
inline const std::string whole_test = "the test";
}  // namespace unseen

/// Code that the subject ran on fibers, and that may synchronize or allocate without the hooks.
struct UnseenCode {
  /// One of `unseen`.
  std::string kind;
  std::string function;
  Place place;
  /// Empty if it puts only the verdict on leaks in doubt.
  std::string method;

  /// What it is, and the remedy.
  std::string text() const;
};

/// How much one engine tried.
struct Effort {
  std::uint64_t rounds = 0;
  /// Of the rounds, the long ones.
  std::uint64_t long_runs = 0;
  std::uint64_t calls = 0;
  std::uint64_t overlapping_calls = 0;
  std::uint64_t quiescent_points = 0;
  double seconds = 0;
  /// Of the rounds, those with random pauses before atomic steps.
  std::uint64_t paused_rounds = 0;

  Effort& operator+=(const Effort& other);
};

/// How the real threads ran.
struct Setup {
  std::size_t fewest_threads = 0;
  std::size_t most_threads = 0;
  std::string cpus;
  std::string placement;
  bool oversubscribed = false;
  std::string clock;
  std::string fences;
  Time skew_ticks = 0;
};

/// The rounds or trials in which a guarantee was judged.
struct Tally {
  std::uint64_t held = 0;
  std::uint64_t violated = 0;
  std::uint64_t undecided = 0;

  Tally& operator+=(const Tally& other);
};
using Tallies = ByKind<Tally>;

struct MethodResult {
  Verdicts progress;
  Tallies tallies;
  /// On fibers.
  std::uint64_t calls = 0;
  std::uint64_t most_steps = 0;
  /// Whether the hooks saw it use an atomic or a lock.
  bool visible = false;
};

/// The plans that exhaustive search took up.
struct Exhaustion {
  std::uint64_t preemptions = 0;
  std::uint64_t covered_plans = 0;
  std::uint64_t unfinished_plans = 0;
};

/// What a program or a litmus program printed.
struct LitmusOutcome {
  bool sequentially_consistent = false;
  /// How often real threads gave it.
  std::uint64_t count = 0;
  /// Of a program: how often fibers did.
  std::uint64_t schedules = 0;
  /// One interleaving that gives it on fibers, if any does.
  std::vector<TraceLine> steps = {};
};

struct Throughput {
  std::size_t threads = 0;
  bool oversubscribed = false;
  /// One for each repetition.
  std::vector<double> calls_per_second = {};
  /// Jain's index of the threads' shares of the calls: 1 if equal, 1/threads if one has all.
  double fairness = 0;
};

/// In nanoseconds, including the stamps.
struct Latency {
  double p50 = 0;
  double p90 = 0;
  double p99 = 0;
  double p999 = 0;
  double max = 0;
};

struct Speed {
  std::vector<Throughput> throughput;
  std::size_t latency_threads = 0;
  ByName<Latency> latency;
};

struct Provenance {
  /// In UTC, as 2026-01-31T23:59:59Z.
  std::string started;
  std::string machine;
  std::string compiler;
  std::string flags;
  std::string commit;
  /// Results of one soak campaign share it, whatever their shard.
  std::string campaign;
};

/// The verdicts, which are settled from the tallies and the findings.
struct SettledVerdicts {
  Verdicts conditions;
  Verdicts progress;
  /// The promise, the marks and the memory model, where they were looked at.
  Verdicts checks;
  /// Sequential consistency of each object alone, where there are several.
  ByName<Verdict> objects;
  /// For each verdict, what decided it, or why it is unknown.
  ByKind<std::string> basis;
};

/// The models that are weaker than the subject's own, by their names.
struct QueueModels {
  /// The one that `keeps_promise` is about.
  std::string promise;
  std::string strongest;
  std::vector<std::string> refuted;
};

/// What only real threads give.
struct ThreadsResult {
  std::optional<Setup> setup;
  std::uint64_t freezes = 0;
  /// For each thread, its longest call.
  std::vector<double> longest_wait_ns;
  /// The time ran out during what may have been a hang.
  bool stalled = false;
  /// How it reached outside its process, after which it was not run again. It follows "the
  /// subject".
  std::string outside;
};

/// What guides later searches of the same scenario. Each list keeps only its newest entries.
struct Learned {
  /// How many prefixes have been scouted.
  std::uint64_t prefixes = 0;
  std::vector<WarmStart> warm_starts;
  /// The tokens of schedules that reached something new.
  std::vector<std::string> schedules;

  void add(const WarmStart& start);
  void add(std::string token);
};

/// What only fibers give.
struct FibersResult {
  ByName<MethodResult> methods;
  Exhaustion exhaustion;
  std::optional<Reach> reach;
  std::optional<Verification> verification;
  std::optional<Weakening> weakening;
  std::vector<OrderAdvice> memory_orders;
  Learned learned;
  std::vector<DataRace> data_races;
  std::vector<UnseenCode> unseen;
  /// Why they could not run the subject.
  std::string untestable;
  /// After --replay: "reproduced" or "diverged".
  std::string replayed;
  /// The guarantees against which a finding was made that did not stand.
  std::vector<Kind> doubts;
  /// It is a test that has only one schedule.
  bool starts_no_thread = false;
};

/// What only the check of a history file gives.
struct FileResult {
  std::optional<Recording> recording;
  /// If asked for: a legal order, a call a line.
  ByKind<std::vector<std::string>> orders;
  /// Why it could not be checked.
  std::string error;
};

struct Result {
  // These are long, and would be compiled again in each unit that uses them.
  Result();
  Result(const Result& other);
  Result(Result&& other) noexcept;
  Result& operator=(const Result& other);
  Result& operator=(Result&& other) noexcept;
  ~Result();

  // What was tested.
  std::string name;
  std::string model;
  /// False for a history file.
  bool is_scenario = true;
  /// Only speed was measured.
  bool is_bench = false;
  std::uint64_t seed = 0;
  Verdicts claims;
  Provenance provenance;
  /// What its places are relative to. It is not stored, since it differs among checkouts.
  std::string project_folder;

  // How much, and what came of it.
  std::uint64_t calls = 0;
  ByName<Effort> engines;
  Tallies tallies;
  std::vector<Finding> findings;
  SettledVerdicts verdicts;
  std::vector<std::string> warnings;
  bool interrupted = false;

  // What only some runs have.
  QueueModels queue_models;
  ThreadsResult threads;
  FibersResult fibers;
  FileResult file;
  ByName<LitmusOutcome> outcomes;
  std::optional<Speed> speed;

  bool is_litmus() const { return model == "litmus"; }
  /// It is a whole executable, run by `jostle test`.
  bool is_test() const { return model == "test"; }
  bool is_program() const { return model == "program" || is_test(); }
  /// Otherwise its calls wait for one another by design, and only deadlock is looked for.
  bool has_progress_trials() const {
    return !is_program() && model != "latch" && model != "barrier";
  }
  Verdict verdict(Kind key) const;
  Effort total_effort() const;
  const Finding* finding(Kind kind) const;
  bool has_hung() const {
    return finding(Trouble::hang) != nullptr || finding(Trouble::lost_wakeup) != nullptr;
  }
  /// Adds the count to a finding of the same kind, and keeps the better evidence.
  void add(Finding finding);
  void add(const DataRace& race);
  /// Keeps one for each method.
  void add(UnseenCode code);
  void warn(std::string warning);
  /// Adds what another run of the same scenario saw. Verdicts must then be settled again.
  void merge(Result other);
};

}  // namespace jostle

#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "check/witness/witness.hpp"

// What a run or a check found. The field names are the JSON keys of docs/results.md.
namespace jostle {

using Verdicts = std::map<std::string, Verdict, std::less<>>;

/// One kind of violation or trouble, with the smallest evidence seen for it.
struct Finding {
  /// The key of a guarantee, or one of `trouble`.
  std::string kind;
  std::string engine;
  std::uint64_t count = 1;
  std::uint64_t first_round = 0;
  double first_seconds = 0;
  Witness witness = {};
  /// The saved history, in the result's folder.
  std::string history_file = {};
  /// Until it is saved.
  std::shared_ptr<const History> history = {};
};

namespace trouble {
inline constexpr std::string_view crash = "crash";
inline constexpr std::string_view exception = "exception";
inline constexpr std::string_view hang = "hang";
inline constexpr std::string_view lost_wakeup = "lost_wakeup";
}  // namespace trouble

/// How much one engine tried.
struct Effort {
  std::uint64_t rounds = 0;
  /// Of the rounds, the long ones.
  std::uint64_t long_runs = 0;
  std::uint64_t calls = 0;
  std::uint64_t overlapping_calls = 0;
  std::uint64_t quiescent_points = 0;
  double seconds = 0;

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

/// The rounds in which a condition was judged.
struct Tally {
  std::uint64_t held = 0;
  std::uint64_t violated = 0;
  std::uint64_t undecided = 0;

  Tally& operator+=(const Tally& other);
};

struct Result {
  std::string name;
  /// False for a history file.
  bool is_scenario = true;
  std::string model;
  std::uint64_t seed = 0;
  std::uint64_t calls = 0;
  Verdicts conditions;
  Verdicts progress;
  /// Sequential consistency of each object alone, where there are several.
  Verdicts objects;
  /// For each verdict, the method that decided it, or why it is unknown.
  std::map<std::string, std::string, std::less<>> basis;
  std::map<std::string, Tally, std::less<>> tallies;
  Verdicts claims;
  std::map<std::string, Effort, std::less<>> engines;
  std::optional<Setup> setup;
  std::optional<Recording> recording;
  std::vector<Finding> findings;
  std::vector<std::string> warnings;
  /// If asked for: a legal order, a call a line.
  std::map<std::string, std::vector<std::string>> orders;
  bool interrupted = false;
  /// The time ran out during what may have been a hang.
  bool stalled = false;
  /// Why a file could not be checked.
  std::string error;

  /// Of a condition or a progress guarantee.
  Verdict verdict(std::string_view key) const;
  const Finding* finding(std::string_view kind) const;
  /// Adds the count to a finding of the same kind, and keeps the better evidence.
  void add(Finding finding);
  void warn(std::string warning);
};

enum ExitStatus : int { as_claimed = 0, claim_violated = 1, bad_input = 2, undecided = 3 };

ExitStatus status_of(const Result& result);
/// Bad input counts before a violation, and that before an open question.
ExitStatus worse(ExitStatus a, ExitStatus b);
/// Whether the finding goes against the scenario's claims.
bool is_unexpected(const Finding& finding, const Result& result);

}  // namespace jostle
